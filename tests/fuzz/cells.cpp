// Coverage-guided fuzzing of the text splitter and its numbers, with libFuzzer. `.ci/fuzz` runs it.
#include "cells.hpp"

#include <cmath>
#include <cstdlib>
#include <stdexcept>

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
  using namespace mvrfast;
  if (size == 0) return 0;
  const std::string_view text(reinterpret_cast<const char*>(data) + 1, size - 1);
  const std::vector<std::string> missing = {"-", "na", "nan", "filtered"};
  Job job(1);
  try {
    const Cells cells(text, "\t,; "[data[0] & 3], data[0] & 4, data[0] & 8 ? 100 : 1 << 20, job);
    std::string scratch;
    for (size_t row = 0; row < cells.rows().size(); ++row) {
      if (cells.rows()[row].used > cells.rows()[row].width) std::abort();
      for (size_t column = 0; column <= cells.rows()[row].width; ++column) {
        double value;
        const Spelling spelling = read_number(cells.text(row, column, scratch), missing, value);
        if (spelling == Spelling::kOther && !std::isnan(value)) std::abort();
      }
    }
  } catch (const std::length_error&) {
  }
  return 0;
}
