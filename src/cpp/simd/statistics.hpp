// Inner loops of resampling: test statistics for one tile of features.
#pragma once

#include "simd/vector.hpp"

namespace mvrfast {
namespace {

struct GroupSums {
  Doubles count, mean, squares;  // of the observed values; the mean is NaN below two of them
};

// For kGroup vectors of features. Without gaps, counts are constants and nothing needs a mask.
template <bool Gaps>
MVRFAST_INLINE void group_sums(const double* x, const int32_t* order, size_t size,
                               GroupSums (&out)[kGroup]) {
  constexpr Doubles zero = {};
  Doubles count[kGroup] = {}, sum[kGroup] = {}, squares[kGroup] = {}, mean[kGroup];
  for (size_t i = 0; i < size; ++i) {
    MVRFAST_UNROLL
    for (size_t g = 0; g < kGroup; ++g) {
      const Doubles value = load(x + order[i] * kTile + g * kWidth<double>);
      if constexpr (Gaps) count[g] = value == value ? count[g] + 1.0 : count[g];
      sum[g] = Gaps ? (value == value ? sum[g] + value : sum[g]) : sum[g] + value;
    }
  }
  MVRFAST_UNROLL
  for (size_t g = 0; g < kGroup; ++g) {
    if constexpr (!Gaps) count[g] = splat(static_cast<double>(size));
    mean[g] = count[g] >= 2.0 ? sum[g] * (1.0 / count[g]) : splat(__builtin_nan(""));
  }
  for (size_t i = 0; i < size; ++i) {
    MVRFAST_UNROLL
    for (size_t g = 0; g < kGroup; ++g) {
      const Doubles gap = load(x + order[i] * kTile + g * kWidth<double>) - mean[g];
      const Doubles more = fma(gap, gap, squares[g]);
      squares[g] = Gaps ? (gap == gap ? more : squares[g]) : more;
    }
  }
  MVRFAST_UNROLL
  for (size_t g = 0; g < kGroup; ++g) {
    // Equal values can differ from their computed mean by rounding, which is no spread.
    out[g] = {count[g], mean[g], squares[g] > sum[g] * sum[g] * 1e-30 ? squares[g] : zero};
  }
}

// No difference gives 0, even without spread.
MVRFAST_INLINE Doubles ratio(Doubles above, Doubles below) {
  return above == 0.0 ? above : above / below;
}

template <bool Gaps>
void welch_t(const double* x, const int32_t* order, const size_t* sizes, double* out) {
  GroupSums a[kGroup], b[kGroup];
  group_sums<Gaps>(x, order, sizes[0], a);
  group_sums<Gaps>(x, order + sizes[0], sizes[1], b);
  MVRFAST_UNROLL
  for (size_t g = 0; g < kGroup; ++g) {
    const Doubles variance = a[g].squares * (1.0 / (a[g].count * (a[g].count - 1.0))) +
                             b[g].squares * (1.0 / (b[g].count * (b[g].count - 1.0)));
    store(out + g * kWidth<double>, ratio(a[g].mean - b[g].mean, sqrt(variance)));
  }
}

template <bool Gaps>
void anova_f(const double* x, const int32_t* order, const size_t* sizes, size_t n_groups,
             double* out) {
  GroupSums all[kGroup], next[kGroup];
  Doubles between[kGroup] = {};
  group_sums<Gaps>(x, order, sizes[0], all);
  for (size_t group = 1; group < n_groups; ++group) {
    order += sizes[group - 1];
    group_sums<Gaps>(x, order, sizes[group], next);
    for (size_t g = 0; g < kGroup; ++g) {
      const Doubles count = all[g].count + next[g].count;
      const Doubles gap = next[g].mean - all[g].mean, share = next[g].count / count;
      between[g] += gap * gap * all[g].count * share;
      all[g] = {count, all[g].mean + gap * share, all[g].squares + next[g].squares};
    }
  }
  const double groups = static_cast<double>(n_groups);
  for (size_t g = 0; g < kGroup; ++g) {
    store(out + g * kWidth<double>,
          ratio(between[g] * (all[g].count - groups), all[g].squares * (groups - 1)));
  }
}

void tile_statistics(const GroupedTile& tile, const int32_t* order, double* out) {
  for (size_t i = 0; i < kTile; i += kGroup * kWidth<double>) {
    const double* x = tile.values + i;
    if (tile.statistic == Statistic::kWelch) {
      (tile.has_gaps ? welch_t<true> : welch_t<false>)(x, order, tile.sizes, out + i);
    } else {
      (tile.has_gaps ? anova_f<true> : anova_f<false>)(x, order, tile.sizes, tile.n_groups,
                                                       out + i);
    }
  }
}

void tally(const double* values, const double* observed, double* n_extreme, double* n_valid) {
  const auto magnitude = [](Doubles x) { return x < 0.0 ? -x : x; };
  for (size_t i = 0; i < kTile; i += kWidth<double>) {
    const Doubles value = magnitude(load(values + i));
    const Doubles bar = magnitude(load(observed + i)) * (1 - kTie) - kTie;
    const Doubles extreme = load(n_extreme + i), valid = load(n_valid + i);
    store(n_extreme + i, value >= bar ? extreme + 1.0 : extreme);
    store(n_valid + i, value == value ? valid + 1.0 : valid);
  }
}

}  // namespace
}  // namespace mvrfast
