// Inner loops of resampling: test statistics for one tile of features.
#pragma once

#include "simd/vector.hpp"

namespace mvrfast {
namespace {

struct GroupSums {
  Doubles count, mean, squares;  // of the observed values; the mean is NaN below two of them
};

MVRFAST_INLINE GroupSums group_sums(const double* x, const int32_t* order, size_t size) {
  constexpr Doubles zero = {};
  Doubles count = zero, sum = zero, squares = zero;
  for (size_t i = 0; i < size; ++i) {
    const Doubles value = load(x + order[i] * kTile);
    count = value == value ? count + 1.0 : count;
    sum = value == value ? sum + value : sum;
  }
  const Doubles mean = count >= 2.0 ? sum / count : splat(__builtin_nan(""));
  for (size_t i = 0; i < size; ++i) {
    const Doubles gap = load(x + order[i] * kTile) - mean;
    squares = gap == gap ? squares + gap * gap : squares;
  }
  // Equal values can differ from their computed mean by rounding, which is no spread.
  return {count, mean, squares > sum * sum * 1e-30 ? squares : zero};
}

// No difference gives 0, even without spread.
MVRFAST_INLINE Doubles ratio(Doubles above, Doubles below) {
  return above == 0.0 ? above : above / below;
}

MVRFAST_INLINE Doubles welch_t(const double* x, const int32_t* order, const size_t* sizes) {
  const GroupSums a = group_sums(x, order, sizes[0]), b = group_sums(x, order + sizes[0], sizes[1]);
  const Doubles pairs_a = a.count * (a.count - 1.0), pairs_b = b.count * (b.count - 1.0);
  const Doubles variance = (a.squares * pairs_b + b.squares * pairs_a) / (pairs_a * pairs_b);
  return ratio(a.mean - b.mean, sqrt(variance));
}

MVRFAST_INLINE Doubles anova_f(const double* x, const int32_t* order, const size_t* sizes,
                               size_t n_groups) {
  GroupSums all = group_sums(x, order, sizes[0]);
  Doubles between = {};
  for (size_t g = 1; g < n_groups; ++g) {
    order += sizes[g - 1];
    const GroupSums group = group_sums(x, order, sizes[g]);
    const Doubles gap = group.mean - all.mean, share = group.count / (all.count + group.count);
    between += gap * gap * all.count * share;
    all = {all.count + group.count, all.mean + gap * share, all.squares + group.squares};
  }
  const double groups = static_cast<double>(n_groups);
  return ratio(between * (all.count - groups), all.squares * (groups - 1));
}

void tile_statistics(const GroupedTile& tile, const int32_t* order, double* out) {
  for (size_t i = 0; i < kTile; i += kWidth<double>) {
    store(out + i, tile.statistic == Statistic::kWelch
                       ? welch_t(tile.values + i, order, tile.sizes)
                       : anova_f(tile.values + i, order, tile.sizes, tile.n_groups));
  }
}

void tally(const double* values, const double* observed, double* n_extreme, double* n_valid) {
  // Ties count as extreme, also when another order of summation has moved their last digits.
  constexpr double kTie = 1e-9;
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
