#include "number_text.hpp"

#include <algorithm>
#include <charconv>
#include <cmath>
#include <cstdio>
#include <cstdlib>

namespace mvrfast {
namespace {

constexpr size_t kRoom = 32;

// The fewest digits that give the number back, as d.ddde+dd. Returns the end.
char* scientific(double value, char (&text)[kRoom]) {
#if defined(__cpp_lib_to_chars)
  return std::to_chars(text, text + kRoom - 1, value, std::chars_format::scientific).ptr;
#else
  // Where fewer digits would do, 15 are those and zeros, unless the number is subnormal.
  for (int precision = std::isnormal(value) ? 14 : 0;; ++precision) {
    char* end = text + std::snprintf(text, kRoom, "%.*e", precision, value);
    if (precision < 16 && std::strtod(text, nullptr) != value) continue;
    char* const mark = std::find(text, end, 'e');
    char* zeros = mark;
    while (zeros > text + 2 && zeros[-1] == '0') --zeros;
    end = std::rotate(zeros, mark, end);
    *end = '\0';
    return end;
  }
#endif
}

void append(double value, std::string& out) {
  if (std::isnan(value)) return void(out += "NA");
  if (std::signbit(value)) out += '-';
  if (std::isinf(value)) return void(out += "inf");
  char text[kRoom] = {};
  char* end = scientific(std::abs(value), text);
  char* mark = std::find(text, end, 'e');
  const int exponent = std::atoi(mark + 1);
  // The digits after the first.
  const std::string_view rest(text + 2, std::max<ptrdiff_t>(mark - text - 2, 0));
  if (exponent < -4 || exponent >= 16) {
    out.append(1, text[0]).append(!rest.empty(), '.').append(rest).append(mark, end);
  } else if (exponent < 0) {
    out.append("0.").append(-exponent - 1, '0').append(1, text[0]).append(rest);
  } else if (const size_t whole = exponent; rest.size() > whole) {
    out.append(1, text[0]).append(rest.substr(0, whole)).append(1, '.').append(rest.substr(whole));
  } else {
    out.append(1, text[0]).append(rest).append(whole - rest.size(), '0').append(".0");
  }
}

}  // namespace

std::string numbers_as_lines(Matrix values, Job& job) {
  std::string out;
  job.each(values.n_columns, 20 * values.n_rows, [&](size_t j) {
    for (size_t i = 0; i < values.n_rows; ++i) {
      append(values.row(i)[j], out);
      out += i + 1 < values.n_rows ? '\t' : '\n';
    }
  });
  return out;
}

}  // namespace mvrfast
