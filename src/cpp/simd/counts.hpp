// Inner loops of the regression of counts, with a feature in each lane. Nothing is fused, and a
// lane that has settled stands still, so all instruction sets give the same bits.
#pragma once

#include "simd/logarithm.hpp"
#include "simd/normal_equations.hpp"

namespace mvrfast {
namespace {

// One vector of a run's features.
class CountLanes {
 public:
  CountLanes(const CountRun& run, size_t lane)
      : run_(run),
        lane_(lane),
        design_(run.equations.design),
        n_(design_.n_rows),
        equations_(run.equations, lane),
        solution_(run.solution + lane),
        variance_(get(kVariance)) {}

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
    solve();
    Doubles error = {};
    for (size_t i = 0; i < n_; ++i) {
      const Doubles gap = NormalLanes::dot(design_, i, solution_, -get(kImplied, i));
      const Doubles step = (moving & (get(kWeight, i) > 0.0)) ? gap / get(kSlope, i) : Doubles{};
      error = step * gap > error ? step * gap : error;
      // Rises are taken in the mean and falls in its inverse, so that neither overshoots.
      const Doubles fall = 1.0 / (1.0 - min(step, Doubles{})), mean = get(kPoissonMean, i);
      set(kExcess, i, get(kExcess, i) - mean * step * fall);
      set(kPoissonMean, i, mean * (step > 0.0 ? 1.0 + step : fall));
    }
    // Short loops let the processor work on several samples at once.
    for (size_t i = 0; i < n_; ++i)
      set(kImplied, i, log_of(get(kPoissonMean, i) / get(kObserved, i)));
    for (size_t i = 0; i < n_; ++i) linearize(i, get(kImplied, i));
    set(kError, error);
  }

  void finish() const {
    Doubles deviance = {}, squares = {};
    for (size_t i = 0; i < n_; ++i) {
      const Doubles y = get(kObserved, i), mean = get(kPoissonMean, i), excess = get(kExcess, i);
      const Doubles growth = 1.0 + variance_ * mean, weight = mean / get(kSlope, i);
      const Doubles log_ratio = log_of_ratio(y, mean, excess);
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
  double* at(double* array, size_t index) const { return array + index * kRun + lane_; }
  Doubles get(CountField field) const { return load(at(run_.by_feature, field)); }
  void set(CountField field, Doubles value) const { store(at(run_.by_feature, field), value); }
  Doubles get(CountRow row, size_t i) const {
    return load(at(run_.by_sample, i * kCountRows + row));
  }
  void set(CountRow row, size_t i, Doubles value) const {
    store(at(run_.by_sample, i * kCountRows + row), value);
  }

  // `log_ratio` is that of the mean over the count.
  void linearize(size_t i, Doubles log_ratio) const {
    const Doubles mean = get(kPoissonMean, i), posterior = variance_ / (1.0 + variance_ * mean);
    set(kImplied, i, get(kLogRate, i) + log_ratio - variance_ * get(kExcess, i) - posterior * 0.5);
    set(kSlope, i, 1.0 + mean * (variance_ + posterior * posterior * 0.5));
  }

  // The least-squares fit of the working values.
  void solve() const {
    constexpr double kRedundant = 1e-12;
    equations_.clear();
    equations_.clear(solution_);
    for (size_t i = 0; i < n_; ++i) {
      const Doubles weight = get(kWeight, i) * get(kPoissonMean, i) / get(kSlope, i);
      const Doubles score = weight * get(kImplied, i) + get(kWeight, i) * get(kExcess, i);
      equations_.add_sample(i, weight);
      NormalLanes::add_row(design_, i, score, solution_);
    }
    equations_.eliminate(kRedundant, Doubles{});
    equations_.solve(solution_);
  }

  const CountRun& run_;
  const size_t lane_;
  const SparseRows design_;
  const size_t n_;
  const NormalLanes equations_;
  double* const solution_;
  const Doubles variance_;
};

void advance_counts(const CountRun& run, CountStage stage) {
  for (size_t lane = 0; lane < kRun; lane += kWidth<double>) {
    const CountLanes lanes(run, lane);
    if (stage == kStartCounts) lanes.start();
    if (stage == kImproveCounts) lanes.improve();
    if (stage == kFinishCounts) lanes.finish();
  }
}

}  // namespace
}  // namespace mvrfast
