// Compares each feature's statistic with its values in resamples, without storing them.
#pragma once

#include "resample/resampler.hpp"
#include "threads.hpp"
#include "tiles.hpp"

namespace mvrfast {

struct ResampleOutput {
  double* observed;    // [n_features]
  int64_t* n_extreme;  // [n_features]: resamples with a statistic at least as large in magnitude
  int64_t* n_valid;    // [n_features]: resamples in which the statistic is defined
  double* null;        // [n_resamples][n_features], or null
};

// `data` is samples by features, group by group, with NaN for missing values and no infinities.
// Stops after n_resamples, or sooner if the splits run out.
void resample(Matrix data, const std::vector<size_t>& sizes, Statistic statistic, Scheme scheme,
              size_t n_resamples, Stream stream, ResampleOutput out, Job& job);

}  // namespace mvrfast
