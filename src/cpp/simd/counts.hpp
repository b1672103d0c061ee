// Inner loops of the regression of counts, with a feature in each lane. Nothing is fused, and a
// lane that has settled stands still, so all instruction sets give the same bits.
#pragma once

#include "simd/vector.hpp"

namespace mvrfast {
namespace {

// log((1 + s) / (1 - s)) for |s| up to 0.172, good to 1e-15 of itself.
MVRFAST_INLINE Doubles log_series(Doubles s) {
  const Doubles square = s * s;
  Doubles series = splat(2.0 / 19);
  MVRFAST_UNROLL
  for (int k = 17; k >= 1; k -= 2) series = series * square + 2.0 / k;
  return series * s;
}

// For positive normal numbers.
MVRFAST_INLINE Doubles log_of(Doubles x) {
  constexpr uint64_t kRootOfHalf = 0x3fe6a09e667f3bcd, kBias = 1024;
  const Bits exponent = ((Bits)x - kRootOfHalf + (kBias << 52)) >> 52;
  const Doubles near_one = (Doubles)((Bits)x - ((exponent - kBias) << 52));
  const Doubles power = (Doubles)(exponent | (Bits)splat(0x1p52)) - (0x1p52 + kBias);
  return power * kLog2 + log_series((near_one - 1.0) / (near_one + 1.0));
}

// One vector of a run's features.
class CountLanes {
 public:
  CountLanes(const CountRun& run, size_t lane)
      : run_(run), lane_(lane), n_(run.n_samples), p_(run.n_columns), variance_(get(kVariance)) {}

  void start() const {
    for (size_t i = 0; i < n_; ++i) {
      set(kPoissonMean, i, get(kObserved, i));
      set(kExcess, i, Doubles{});
      set(kLogRate, i, log_of(get(kLogRate, i)));
      linearize(i, Doubles{});
    }
    set(kError, splat(1e300));
  }

  void improve() const {
    const auto moving = get(kError) > run_.tolerance;
    if (!any(moving)) return;
    accumulate();
    solve();
    Doubles error = {};
    for (size_t i = 0; i < n_; ++i) {
      Doubles gap = -get(kImplied, i);
      for (size_t a = run_.starts[i]; a < run_.starts[i + 1]; ++a) {
        gap += load(solution(run_.columns[a])) * run_.entries[a];
      }
      const Doubles step = (moving & (get(kWeight, i) > 0.0)) ? gap / get(kSlope, i) : Doubles{};
      error = step * gap > error ? step * gap : error;
      // Rises are taken in the mean and falls in its inverse, so that neither overshoots.
      const Doubles fall = 1.0 / (1.0 - min(step, Doubles{})), mean = get(kPoissonMean, i);
      set(kExcess, i, get(kExcess, i) - mean * step * fall);
      set(kPoissonMean, i, mean * (step > 0.0 ? 1.0 + step : fall));
      linearize(i, log_of(get(kPoissonMean, i) / get(kObserved, i)));
    }
    set(kError, error);
  }

  void finish() const {
    Doubles deviance = {}, squares = {};
    for (size_t i = 0; i < n_; ++i) {
      const Doubles y = get(kObserved, i), mean = get(kPoissonMean, i), excess = get(kExcess, i);
      const Doubles growth = 1.0 + variance_ * mean, weight = mean / get(kSlope, i);
      // Large counts lie so near their means that only the difference shows the ratio.
      const Doubles s = excess / (y + mean);
      const Doubles log_ratio = s * s < 0.02 ? log_series(s) : log_of(y / mean);
      deviance += get(kWeight, i) * (2.0 * (y * log_ratio - excess) + variance_ * excess * excess +
                                     (y * variance_ + 1.0) / growth + log_of(growth));
      squares += get(kWeight, i) * excess * excess / weight;
      set(kImplied, i, get(kImplied, i) + excess / weight);
      set(kSlope, i, weight);
    }
    set(kDeviance, deviance);
    set(kSquares, squares);
  }

 private:
  template <class Mask>
  static bool any(Mask mask) {
    return unequal_bits((Ints)mask, Ints{}) != 0;
  }

  double* at(double* array, size_t index) const { return array + index * kCountRun + lane_; }
  Doubles get(CountField field) const { return load(at(run_.by_feature, field)); }
  void set(CountField field, Doubles value) const { store(at(run_.by_feature, field), value); }
  Doubles get(CountRow row, size_t i) const {
    return load(at(run_.by_sample, i * kCountRows + row));
  }
  void set(CountRow row, size_t i, Doubles value) const {
    store(at(run_.by_sample, i * kCountRows + row), value);
  }
  double* solution(size_t j) const { return at(run_.scratch, j); }
  double* diagonal(size_t j) const { return at(run_.scratch, p_ + j); }
  double* gram(size_t j, size_t k) const { return at(run_.scratch, (2 + j) * p_ + k); }
  static void add(double* to, Doubles value) { store(to, load(to) + value); }

  // `log_ratio` is that of the mean over the count.
  void linearize(size_t i, Doubles log_ratio) const {
    const Doubles mean = get(kPoissonMean, i), posterior = variance_ / (1.0 + variance_ * mean);
    set(kImplied, i, get(kLogRate, i) + log_ratio - variance_ * get(kExcess, i) - posterior * 0.5);
    set(kSlope, i, 1.0 + mean * (variance_ + posterior * posterior * 0.5));
  }

  // The normal equations of the working values, in the upper triangle.
  void accumulate() const {
    for (size_t j = 0; j < p_; ++j) {
      store(solution(j), Doubles{});
      for (size_t k = j; k < p_; ++k) store(gram(j, k), Doubles{});
    }
    for (size_t i = 0; i < n_; ++i) {
      const Doubles weight = get(kWeight, i) * get(kPoissonMean, i) / get(kSlope, i);
      const Doubles score = weight * get(kImplied, i) + get(kWeight, i) * get(kExcess, i);
      for (size_t a = run_.starts[i], end = run_.starts[i + 1]; a < end; ++a) {
        add(solution(run_.columns[a]), score * run_.entries[a]);
        for (size_t b = a; b < end; ++b) {
          add(gram(run_.columns[a], run_.columns[b]), weight * (run_.entries[a] * run_.entries[b]));
        }
      }
    }
    for (size_t j = 0; j < p_; ++j) store(diagonal(j), load(gram(j, j)));
  }

  // Gaussian elimination. A column that the others explain is left out.
  void solve() const {
    constexpr double kRedundant = 1e-12;
    for (size_t j = 0; j < p_; ++j) {
      const Doubles pivot = load(gram(j, j));
      const Doubles inverse = pivot > load(diagonal(j)) * kRedundant ? 1.0 / pivot : Doubles{};
      store(diagonal(j), inverse);
      for (size_t k = j + 1; k < p_; ++k) {
        const Doubles factor = -load(gram(j, k)) * inverse;
        if (!any(factor != 0.0)) continue;
        for (size_t l = k; l < p_; ++l) add(gram(k, l), factor * load(gram(j, l)));
        add(solution(k), factor * load(solution(j)));
      }
    }
    for (size_t j = p_; j-- > 0;) {
      Doubles left = load(solution(j));
      for (size_t k = j + 1; k < p_; ++k) left -= load(gram(j, k)) * load(solution(k));
      store(solution(j), left * load(diagonal(j)));
    }
  }

  const CountRun& run_;
  const size_t lane_, n_, p_;
  const Doubles variance_;
};

void advance_counts(const CountRun& run, CountStage stage) {
  for (size_t lane = 0; lane < kCountRun; lane += kWidth<double>) {
    const CountLanes lanes(run, lane);
    if (stage == kStartCounts) lanes.start();
    if (stage == kImproveCounts) lanes.improve();
    if (stage == kFinishCounts) lanes.finish();
  }
}

}  // namespace
}  // namespace mvrfast
