#include "cells.hpp"

#include <algorithm>
#include <charconv>
#include <cmath>
#include <locale>
#include <sstream>
#include <stdexcept>

namespace mvrfast {
namespace {

constexpr size_t kLongestNumber = 64;

bool is_break(char c) { return c == '\n' || c == '\r'; }
bool is_digit(char c) { return c >= '0' && c <= '9'; }

std::string_view trimmed(std::string_view text) {
  const auto blank = [](char c) { return c == ' ' || c == '\t' || is_break(c); };
  while (!text.empty() && blank(text.front())) text.remove_prefix(1);
  while (!text.empty() && blank(text.back())) text.remove_suffix(1);
  return text;
}

uint32_t count_breaks(std::string_view text) {
  uint32_t count = 0;
  for (size_t i = 0; i < text.size(); ++i) {
    count += text[i] == '\r' || (text[i] == '\n' && (i == 0 || text[i - 1] != '\r'));
  }
  return count;
}

bool convert(const char* first, const char* end, double& value) {
#if defined(__cpp_lib_to_chars)
  const auto [stop, error] = std::from_chars(first, end, value);
  return stop == end && error == std::errc();
#else
  std::istringstream stream(std::string(first, end));
  stream.imbue(std::locale::classic());
  return std::none_of(first, end, [](char c) { return (c | 32) == 'x'; }) && stream >> value &&
         stream.eof();
#endif
}

}  // namespace

Cells::Cells(std::string_view text, char delimiter, bool span_lines, size_t most_cells, Job& job)
    : text_(text), delimiter_(delimiter), span_lines_(span_lines) {
  uint32_t line = 1;
  for (size_t at = 0; at < text.size(); ++line) {
    Row row{static_cast<uint32_t>(starts_.size()), line, 0, 0};
    do {
      if (starts_.size() - rows_.size() >= most_cells) throw std::length_error("too many cells");
      const size_t start = at;
      starts_.push_back(start);
      ++row.width;
      const size_t closed = quoted_end(start);
      if (closed != 0) at = closed;
      while (!ends_cell(at)) ++at;
      std::string_view cell = trimmed(text.substr(start, at - start));
      if (closed != 0) {
        const uint32_t n_breaks = count_breaks(cell);
        line += n_breaks;
        may_hide_rows_ |= n_breaks > 0 && cell.find(delimiter) != cell.npos &&
                          std::any_of(cell.begin(), cell.end(), is_digit);
        cell = trimmed(cell.substr(1, cell.size() - 2));
      }
      if (!cell.empty()) row.used = row.width;
    } while (++at <= text.size() && text[at - 1] == delimiter);

    if (row.used == 0) {
      starts_.resize(row.first);
    } else {
      starts_.push_back(at);
      rows_.push_back(row);
    }
    if (at < text.size() && text[at - 1] == '\r' && text[at] == '\n') ++at;
    if (line % 1024 == 0) job.checkpoint();
  }
}

bool Cells::ends_cell(size_t at) const {
  return at >= text_.size() || text_[at] == delimiter_ || is_break(text_[at]);
}

size_t Cells::quoted_end(size_t at) const {
  const auto skip_spaces = [&] {
    while (!ends_cell(at) && text_[at] == ' ') ++at;
  };
  skip_spaces();
  if (at >= text_.size() || text_[at] != '"') return 0;
  for (++at; at < text_.size() && (span_lines_ || !is_break(text_[at])); ++at) {
    if (text_[at] != '"') continue;
    if (++at < text_.size() && text_[at] == '"') continue;
    skip_spaces();
    return ends_cell(at) ? at : 0;
  }
  return 0;
}

std::string_view Cells::text(size_t row, size_t column, std::string& scratch) const {
  if (column >= rows_[row].width) return {};
  const uint32_t* starts = &starts_[rows_[row].first + column];
  std::string_view cell = text_.substr(starts[0], starts[1] - starts[0] - 1);
  if (quoted_end(starts[0]) == 0) return cell;
  cell = trimmed(cell);
  scratch.clear();
  for (size_t i = 1; i + 1 < cell.size(); i += cell[i] == '"' ? 2 : 1) scratch += cell[i];
  return scratch;
}

Spelling read_number(std::string_view text, const std::vector<std::string>& missing,
                     double& value) {
  text = trimmed(text);
  value = NAN;
  if (text.empty()) return Spelling::kNoMark;
  if (text.size() > kLongestNumber) return Spelling::kOther;
  const char *start = text.data(), *end = start + text.size(), *digits = start + (*start == '-');
  const char* mark = std::find_if_not(digits, end, is_digit);
  if (mark != end && *mark == ',') {
    char copy[kLongestNumber] = {};
    std::copy(start, end, copy);
    copy[mark - start] = '.';
    if (convert(copy, copy + text.size(), value)) return Spelling::kComma;
  } else if (const bool point = mark != end && *mark == '.'; point || mark != digits) {
    if (convert(start, end, value)) return point ? Spelling::kPoint : Spelling::kNoMark;
  }
  value = NAN;
  std::string lowered(text);
  for (char& c : lowered) c = c >= 'A' && c <= 'Z' ? static_cast<char>(c + 32) : c;
  const bool known = std::find(missing.begin(), missing.end(), lowered) != missing.end();
  return known ? Spelling::kNoMark : Spelling::kOther;
}

}  // namespace mvrfast
