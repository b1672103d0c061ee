// A Poisson regression with normal errors on the log scale, for every feature.
#pragma once

#include <cstdint>

#include "threads.hpp"
#include "tiles.hpp"

namespace mvrfast {

// A count is its rate times its exposure, and need not be whole. It is Poisson around a mean whose
// natural logarithm varies between replicates. Sample weights multiply the log likelihoods.
struct CountProblem {
  Matrix rates;                  // samples by features, positive; NaN is missing
  Matrix exposures;              // samples by features, or by 1 for all features; positive
  Matrix design;                 // samples by coefficients. Zeros save time.
  const int32_t* order;          // the samples, in the order in which they are summed
  const double* sample_weights;  // [sample], positive
  const double* variances;       // [feature], of the logarithms; positive
  double tolerance;              // of the log means
};

// The least-squares fit of `working` under `weights` is the fit of the counts.
struct CountOutput {
  double* deviance;  // [feature]: -2 log likelihood, up to a term that the design does not change
  double* squares;   // [feature]: of that fit's weighted residuals
  double* working;   // [sample][feature], or null
  double* weights;   // likewise; without the sample weights
};

void fit_counts(const CountProblem& problem, const CountOutput& out, Job& job);

}  // namespace mvrfast
