// The null distribution of a moderated t or F, pooled over features and resamples.
#pragma once

#include <cstdint>
#include <vector>

#include "threads.hpp"
#include "tiles.hpp"

namespace mvrfast {

// A feature's variance is blended with its prior, but keeps `lowest_share` of itself.
struct Moderation {
  const double* prior_variance;  // [n_features]; NaN leaves a feature out
  const double* lowest_share;    // [n_features]
  double prior_df;               // finite
  double most_df;                // that a variance can have, its prior's included
};

struct Orders {
  const int32_t* samples;  // [count][n_samples], each listing one group after another
  size_t count;
  bool permuted;  // then a feature is left out where its values stay grouped as they were
};

// Of the statistics, each as the root of a nominal chi-square. The last bin has no upper end.
struct Histogram {
  int64_t* counts;  // [that chi-square's degrees of freedom - 1, up to n_groups - 2][n_bins]
  size_t n_bins;
  double bin_width;
};

// `noise` is samples by features, group by group, with NaN for missing values. Each feature is
// centered, and each group divided by the root of its entry in `ratios`. A feature counts in a
// resample where two groups have two values or more.
void pooled_null(Matrix noise, const std::vector<size_t>& sizes, const std::vector<double>& ratios,
                 Moderation moderation, Orders orders, Histogram out, Job& job);

}  // namespace mvrfast
