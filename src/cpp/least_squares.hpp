// Weighted least squares for every feature, each on the samples in which it has a value.
#pragma once

#include <cstdint>
#include <vector>

#include "threads.hpp"
#include "tiles.hpp"

namespace mvrfast {

// The errors' covariance, up to each feature's own variance. Arrays follow the rows of the values.
struct ErrorModel {
  const double* sample_weights;  // [sample], positive
  const double* value_weights;   // [sample][feature], positive; or null
  const int32_t* blocks;         // [sample], from 0 and below the number of samples; or null
  // Of the effect that a block's samples share, over the variance of a value of weight 1.
  double block_variance;
  // Multiplies the blocks' means once they are whitened. 0 leaves only what varies within blocks.
  double between_scale;
};

struct LinearProblem {
  Matrix values;         // samples by features; NaN is missing
  Matrix basis;          // samples by coefficients, orthonormal. Zeros save time.
  const int32_t* order;  // the samples, in the order in which they enter the fit
  ErrorModel errors;
  Matrix contrasts;  // in terms of the basis
  Matrix tested;     // likewise: for each F test in turn, independent rows
  std::vector<size_t> test_sizes;
};

// Every array has one column per feature. The last three may be null.
struct LinearOutput {
  double* squares;          // of the residuals
  double* df;               // of the residuals
  double* total;            // the sum of squares of the weighted values
  double* log_determinant;  // of the covariance and the information, for the residual likelihood
  double* effects;          // [contrast]: NaN where the missing values leave it undetermined
  double* unscaled;         // [contrast]: the effect's variance, over the feature's
  double* between;          // [test]: the sum of squares of what can be estimated
  double* between_df;       // [test]
  double* residuals;        // [sample], whitened
  double* leverages;        // [sample]
  double* reduced;          // [position in the order]: a standardized prediction error, or NaN
};

void least_squares(const LinearProblem& problem, const LinearOutput& out, Job& job);

}  // namespace mvrfast
