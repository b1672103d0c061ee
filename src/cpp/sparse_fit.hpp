// Weighted least squares for many samples: the cost follows the design's entries that are not 0.
#pragma once

#include "least_squares.hpp"

namespace mvrfast {

// The design's columns have about unit length. It has a column of ones for each block.
struct SparseProblem {
  Matrix values;      // samples by features; NaN is missing
  SparseRows design;  // a row for each position in the order
  size_t n_columns;
  const int32_t* order;  // the samples, in the order in which they are summed
  ErrorModel errors;
  std::vector<int32_t> block_columns;
  SparseRows contrasts;
};

// Writes all of the output but the F tests and the reduced residuals.
void sparse_least_squares(const SparseProblem& problem, const LinearOutput& out, Job& job);

}  // namespace mvrfast
