// A Poisson regression with normal errors on the log scale, for every feature.
#pragma once

#include <cstdint>
#include <vector>

#include "threads.hpp"
#include "tiles.hpp"

namespace mvrfast {

// A count is its rate times its exposure, and need not be whole. It is Poisson around a mean whose
// natural logarithm varies between replicates. Sample weights multiply the log likelihoods.
struct CountProblem {
  Matrix rates;       // samples by features, positive; NaN is missing
  Matrix exposures;   // samples by features, or by 1 for all features; positive
  SparseRows design;  // a row for each position in the order
  size_t n_columns;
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
  float* means;      // likewise: the posterior Poisson means, which need few digits
};

void fit_counts(const CountProblem& problem, const CountOutput& out, Job& job);

// A contrast among a few groups of samples, its sides. All other samples add a normal error to it.
struct SideProblem {
  const float* means;          // [sample][feature], from fit_counts
  const int32_t* samples;      // those of each side in turn
  const double* weights;       // of those samples
  std::vector<size_t> starts;  // of each side among them, and their number
  const double* contrast;      // [side]
  Matrix by_feature;           // the first three rows of SideField
};

// Writes by how much each feature's deviance rises if the contrast is held at 0.
void test_sides(const SideProblem& problem, double* gains, Job& job);

}  // namespace mvrfast
