// Inner loop of the pooled null: moderated t or F statistics for one tile of features.
#pragma once

#include "simd/atanh.hpp"

namespace mvrfast {
namespace {

// Over the groups of one resample.
struct Anova {
  Doubles count, sum;
  Doubles fitted;     // the sum of count * mean^2
  Doubles within;     // sums of squares, each times its group's ratio
  Doubles ratio_sum;  // degrees of freedom, likewise
  Doubles n_present;  // groups with a value
  Doubles n_replicated;
  Doubles n_mixed;  // groups with values from more than one observed group
};

// Adds one group to kGroup vectors of features. The noise is centered, so one pass keeps its
// digits.
template <bool Gaps>
MVRFAST_INLINE void add_group(const ModeratedTile& tile, const double* x, const int32_t* order,
                              size_t group, Anova (&all)[kGroup]) {
  constexpr Doubles zero = {};
  const Doubles one = splat(1.0);
  const size_t size = tile.sizes[group];
  Doubles count[kGroup] = {}, sum[kGroup] = {}, squares[kGroup] = {};
  Doubles origins[kGroup] = {}, origin_squares[kGroup] = {};
  for (size_t i = 0; i < size; ++i) {
    const double origin = Gaps ? tile.group_of[order[i]] : 0;
    MVRFAST_UNROLL
    for (size_t g = 0; g < kGroup; ++g) {
      Doubles value = load(x + order[i] * kTile + g * kWidth<double>);
      if constexpr (Gaps) {
        const Doubles seen = value == value ? one : zero;
        value = value == value ? value : zero;
        count[g] += seen;
        origins[g] = fma(seen, splat(origin), origins[g]);
        origin_squares[g] = fma(seen, splat(origin * origin), origin_squares[g]);
      }
      sum[g] += value;
      squares[g] = fma(value, value, squares[g]);
    }
  }
  MVRFAST_UNROLL
  for (size_t g = 0; g < kGroup; ++g) {
    const Doubles n = Gaps ? count[g] : splat(static_cast<double>(size));
    const Doubles present = n > 0.0 ? one : zero;
    const Doubles fitted = sum[g] * sum[g] * (1.0 / (n > 0.0 ? n : one));
    all[g].count += n;
    all[g].sum += sum[g];
    all[g].fitted += fitted;
    all[g].within += (squares[g] - fitted) * tile.ratios[group];
    all[g].ratio_sum += (n - present) * tile.ratios[group];
    all[g].n_present += present;
    all[g].n_replicated += n > 1.0 ? one : zero;
    // Whole numbers, so the test for spread among the origins is exact.
    if constexpr (Gaps)
      all[g].n_mixed += origin_squares[g] * n > origins[g] * origins[g] ? one : zero;
  }
}

template <bool Gaps>
void moderated_roots_of(const ModeratedTile& tile, size_t first, const int32_t* order,
                        double* roots, double* between_df) {
  constexpr Doubles zero = {};
  Anova all[kGroup] = {};
  for (size_t group = 0; group < tile.n_groups; order += tile.sizes[group++]) {
    add_group<Gaps>(tile, tile.noise + first, order, group, all);
  }
  MVRFAST_UNROLL
  for (size_t g = 0; g < kGroup; ++g) {
    const Anova& anova = all[g];
    const size_t at = first + g * kWidth<double>;
    const Doubles df = anova.count - anova.n_present, per_df = 1.0 / df;
    const Doubles explained = anova.fitted - anova.sum * anova.sum * (1.0 / anova.count);
    const Doubles between = (explained > 0.0 ? explained : zero) * anova.ratio_sum * per_df;

    const Doubles within = anova.within > 0.0 ? anova.within : zero;
    const Doubles weight = 1.0 / (df + tile.prior_df);
    const Doubles blend = (within + load(tile.prior_variance + at) * tile.prior_df) * weight;
    const Doubles lowest = within * per_df * load(tile.lowest_share + at);
    const Doubles total_df = min(df + tile.prior_df, splat(tile.most_df));
    const Doubles error = (blend > lowest ? blend : lowest) * total_df;

    // Bartlett's chi-square is a multiple of log(1 + between / error), which is twice this atanh.
    const Doubles ratio = between / (between + 2.0 * error);
    const Doubles bounded = ratio < 1 - 0x1p-52 ? ratio : splat(1 - 0x1p-52);
    const Doubles multiple = 2.0 * total_df + anova.n_present - 3.0;
    store(roots + at, divider_sqrt(multiple * atanh_of(between > 0.0 ? bounded : zero)));

    Doubles counted = anova.n_replicated > 1.0 ? anova.n_present - 1.0 : zero;
    if constexpr (Gaps) {
      const Doubles regrouped = anova.n_present != load(tile.n_observed + at) ? counted : zero;
      counted = anova.n_mixed > 0.0 ? counted : regrouped;
    }
    store(between_df + at, counted);
  }
}

void moderated_roots(const ModeratedTile& tile, const int32_t* order, double* roots,
                     double* between_df) {
  for (size_t first = 0; first < kTile; first += kGroup * kWidth<double>) {
    (tile.has_gaps ? moderated_roots_of<true> : moderated_roots_of<false>)(tile, first, order,
                                                                           roots, between_df);
  }
}

}  // namespace
}  // namespace mvrfast
