// Inner loops of the likelihood ratio of a contrast among a few groups of a large design, with a
// feature in each lane. docs/screens.md has the equations.
#pragma once

#include "simd/logarithm.hpp"

namespace mvrfast {
namespace {

class SideLanes {
 public:
  SideLanes(const SideRun& run, size_t lane)
      : run_(run), lane_(lane), variance_(load(by_feature(kLogVariance))) {}

  void test() const {
    constexpr int kMostSteps = 200;
    // The result's error is of the second order in this one, which is that of the log means.
    constexpr double kTolerance = 5e-3;
    for (size_t i = 0; i < run_.starts[run_.n_sides]; ++i) start(i);
    const Doubles whole = load(by_feature(kEffectVariance));
    Doubles own, pull = balance(own);
    const Doubles others = whole > own ? whole - own : Doubles{}, modelled = own + others;
    Doubles error = splat(1e300);
    for (int k = 0; k < kMostSteps && any(error > kTolerance); ++k) {
      if (k) pull = error > kTolerance ? balance(own) : pull;
      store(by_feature(kGain), error > kTolerance ? pull / (own + others) : gain());
      error = move(error > kTolerance);
    }
    store(by_feature(kGain), (deviance() + gain() * gain() * others) * modelled / whole);
  }

 private:
  double* by_feature(SideField field) const { return run_.by_feature + field * kRun + lane_; }
  double* at(SideRow row, size_t i) const {
    return run_.by_sample + (i * kSideRows + row) * kRun + lane_;
  }
  // Until the end, this field holds the constraint's Lagrange multiplier.
  Doubles gain() const { return load(by_feature(kGain)); }
  // What belongs to a side is kept with its first sample.
  double* of_side(SideRow row, size_t side) const { return at(row, run_.starts[side]); }

  Doubles slope(Doubles mean, Doubles posterior) const {
    return 1.0 + mean * (variance_ + posterior * posterior * 0.5);
  }

  void start(size_t i) const {
    const auto seen = load(at(kFitted, i)) > 0.0;
    const Doubles mean = seen ? load(at(kFitted, i)) : splat(1.0);
    const Doubles posterior = variance_ / (1.0 + variance_ * mean);
    store(at(kFitted, i), mean);
    store(at(kFittedPosterior, i), posterior);
    store(at(kShare, i), seen ? splat(run_.weights[i]) : Doubles{});
    store(at(kMoved, i), mean);
    store(at(kRise, i), Doubles{});
    store(at(kShift, i), Doubles{});
    store(at(kInverseSlope, i), 1.0 / slope(mean, posterior));
  }

  // The effect that is left if each side moves where it would alone, and its variance from them.
  Doubles balance(Doubles& variance) const {
    Doubles left = load(by_feature(kEffect));
    variance = Doubles{};
    for (size_t side = 0; side < run_.n_sides; ++side) {
      Doubles precision = {}, score = {};
      for (size_t i = run_.starts[side]; i < run_.starts[side + 1]; ++i) {
        const Doubles weight = load(at(kMoved, i)) * load(at(kInverseSlope, i));
        precision += load(at(kShare, i)) * weight;
        score += load(at(kShare, i)) * (weight * load(at(kShift, i)) - load(at(kRise, i)));
      }
      const Doubles give = run_.contrast[side] / precision;
      store(of_side(kAlone, side), score / precision);
      store(of_side(kGive, side), give);
      left += give * score;
      variance += give * run_.contrast[side];
    }
    return left;
  }

  // One Newton step, taken as in the fit itself. A lane that has settled stands still.
  template <class Mask>
  Doubles move(Mask moving) const {
    Doubles error = {};
    for (size_t side = 0; side < run_.n_sides; ++side) {
      const Doubles aim = load(of_side(kAlone, side)) - gain() * load(of_side(kGive, side));
      store(of_side(kAim, side), moving ? aim : load(of_side(kAim, side)));
      for (size_t i = run_.starts[side]; i < run_.starts[side + 1]; ++i) {
        const Doubles gap = aim - load(at(kShift, i)), before = load(at(kMoved, i));
        const auto moves = moving & (load(at(kShare, i)) > 0.0) & (gap == gap);
        const Doubles step = moves ? gap * load(at(kInverseSlope, i)) : Doubles{};
        error = step * gap > error ? step * gap : error;
        const Doubles fall = 1.0 / (1.0 - min(step, Doubles{}));
        const Doubles rise = load(at(kRise, i)) + before * step * fall;
        const Doubles mean = before * (step > 0.0 ? 1.0 + step : fall);
        store(at(kMoved, i), mean);
        store(at(kRise, i), rise);
      }
    }
    for (size_t i = 0; i < run_.starts[run_.n_sides]; ++i) {
      store(at(kLogRise, i),
            log_of_ratio(load(at(kMoved, i)), load(at(kFitted, i)), load(at(kRise, i))));
    }
    for (size_t i = 0; i < run_.starts[run_.n_sides]; ++i) {
      const Doubles mean = load(at(kMoved, i)), posterior = variance_ / (1.0 + variance_ * mean);
      store(at(kShift, i), load(at(kLogRise, i)) + variance_ * load(at(kRise, i)) -
                               (posterior - load(at(kFittedPosterior, i))) * 0.5);
      store(at(kInverseSlope, i), 1.0 / slope(mean, posterior));
    }
    return error;
  }

  // Its last term makes up, to the first order, for what the steps have left undone.
  Doubles deviance() const {
    Doubles sum = {};
    for (size_t side = 0; side < run_.n_sides; ++side) {
      for (size_t i = run_.starts[side]; i < run_.starts[side + 1]; ++i) {
        const Doubles fitted = load(at(kFitted, i)), rise = load(at(kRise, i));
        const Doubles before = 1.0 + variance_ * fitted, growth = variance_ * rise;
        const Doubles after = 1.0 + variance_ * load(at(kMoved, i));
        sum +=
            load(at(kShare, i)) * (2.0 * (rise - fitted * load(at(kLogRise, i))) + growth * rise +
                                   log_of_ratio(after, before, growth) - growth / after +
                                   2.0 * rise * (load(of_side(kAim, side)) - load(at(kShift, i))));
      }
    }
    return sum;
  }

  const SideRun& run_;
  const size_t lane_;
  const Doubles variance_;
};

void test_sides(const SideRun& run) {
  for (size_t lane = 0; lane < kRun; lane += kWidth<double>) SideLanes(run, lane).test();
}

}  // namespace
}  // namespace mvrfast
