// Writes numbers as text, as Python's repr does but several times as fast.
#pragma once

#include <string>

#include "tiles.hpp"

namespace mvrfast {

// A line for each column of `values`, with tabs between its numbers, and NA for NaN.
std::string numbers_as_lines(Matrix values, Job& job);

}  // namespace mvrfast
