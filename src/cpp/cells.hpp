// Splits delimited text into cells, and reads numbers from them to the last bit.
#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "threads.hpp"

namespace mvrfast {

// A cell that opens with a quotation mark is quoted if it also closes properly, and else literal.
// Rows of blank cells are left out. The text is not copied, and must be shorter than 2^32 - 1.
class Cells {
 public:
  // Throws std::length_error past `most_cells`.
  Cells(std::string_view text, char delimiter, bool span_lines, size_t most_cells, Job& job);

  struct Row {
    uint32_t first;  // in starts_
    uint32_t line;   // on which it starts, from 1
    uint32_t width;
    uint32_t used;  // up to the last cell that is not blank
  };

  const std::vector<Row>& rows() const { return rows_; }
  // Whether a quoted cell spans lines and holds what could be other rows' numbers.
  bool may_hide_rows() const { return may_hide_rows_; }

  // Empty past the row's end. The view may point into `scratch`.
  std::string_view text(size_t row, size_t column, std::string& scratch) const;

 private:
  // The end of the properly quoted cell that starts at `start`, or 0.
  size_t quoted_end(size_t start) const;
  bool ends_cell(size_t at) const;

  std::string_view text_;
  char delimiter_;
  bool span_lines_;
  bool may_hide_rows_ = false;
  std::vector<uint32_t> starts_;  // each row's cells, then one past its end
  std::vector<Row> rows_;
};

// mvrfast.io._grid repeats these codes.
enum class Spelling : uint8_t { kNoMark, kPoint, kComma, kOther };

// Reads a plain number with either decimal mark, or NaN for a blank or a lower-case spelling in
// `missing`. Anything else is kOther, and NaN too.
Spelling read_number(std::string_view text, const std::vector<std::string>& missing, double& value);

}  // namespace mvrfast
