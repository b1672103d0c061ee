// Sums of some samples' values, in a given order and without the gaps.
#pragma once

#include <cstdint>

#include "tiles.hpp"

namespace mvrfast {

// Writes each feature's total and its number of values, and each listed row's number of values.
void sum_rows(Matrix values, const int64_t* rows, size_t n_rows, double* totals, int64_t* counts,
              int64_t* sizes, Job& job);

}  // namespace mvrfast
