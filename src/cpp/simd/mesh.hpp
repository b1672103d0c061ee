// Inner loop of the maximum-entropy mesh: power sums of the exponential of a cubic.
#pragma once

#include "simd/vector.hpp"

namespace mvrfast {
namespace {

// 2^x, for x up to about 0. Good to 1e-14; what would underflow comes out near 1e-301.
// The vectors advance in step, since each one's series is a long chain.
MVRFAST_INLINE void exp2_of(Doubles (&x)[kGroup]) {
  // Adding this leaves the nearest integer in the lowest bits.
  constexpr double kRounder = 0x1.8p52;
  constexpr auto term = [](int k) {
    double value = 1;
    for (int i = 1; i <= k; ++i) value *= kLog2 / i;
    return value;
  };
  constexpr double kTerms[] = {term(0), term(1), term(2), term(3), term(4),  term(5),
                               term(6), term(7), term(8), term(9), term(10), term(11)};
  Doubles shifted[kGroup], series[kGroup];
  MVRFAST_UNROLL
  for (size_t g = 0; g < kGroup; ++g) {
    x[g] = x[g] > -1000.0 ? x[g] : splat(-1000.0);
    shifted[g] = x[g] + kRounder;
    x[g] -= shifted[g] - kRounder;
    series[g] = splat(kTerms[11]);
  }
  MVRFAST_UNROLL
  for (int k = 10; k >= 0; --k) {
    MVRFAST_UNROLL
    for (size_t g = 0; g < kGroup; ++g) series[g] = fma(series[g], x[g], splat(kTerms[k]));
  }
  MVRFAST_UNROLL
  for (size_t g = 0; g < kGroup; ++g) x[g] = (Doubles)((Bits)series[g] + ((Bits)shifted[g] << 52));
}

void add_power_sums(const MeshRun& run, double* sums) {
  constexpr size_t width = kWidth<double>;
  Doubles c[4], total[kPowers] = {}, lanes = {};
  for (size_t k = 0; k < 4; ++k) c[k] = splat(run.cubic[k] / kLog2);
  for (size_t i = 0; i < width; ++i) lanes[i] = static_cast<double>(i);
  for (size_t j = run.start; j < run.stop; j += kGroup * width) {
    Doubles density[kGroup];
    MVRFAST_UNROLL
    for (size_t g = 0; g < kGroup; ++g) {
      const Doubles y = load(run.y + j + g * width);
      density[g] = fma(fma(fma(c[3], y, c[2]), y, c[1]), y, c[0]);
    }
    exp2_of(density);
    if (run.stop - j < kGroup * width) {
      MVRFAST_UNROLL
      for (size_t g = 0; g < kGroup; ++g) {
        const double n_left = static_cast<double>(run.stop - j) - static_cast<double>(g * width);
        density[g] = lanes < n_left ? density[g] : Doubles{};
      }
    }
    MVRFAST_UNROLL
    for (size_t g = 0; g < kGroup; ++g) {
      const Doubles y = load(run.y + j + g * width), y2 = y * y, y3 = y2 * y;
      const Doubles low = density[g] * load(run.weights + j + g * width), high = low * y3;
      total[0] += low;
      total[1] = fma(low, y, total[1]);
      total[2] = fma(low, y2, total[2]);
      total[3] += high;
      total[4] = fma(high, y, total[4]);
      total[5] = fma(high, y2, total[5]);
      total[6] = fma(high, y3, total[6]);
    }
  }
  for (size_t k = 0; k < kPowers; ++k) sums[k] += sum_lanes(total[k]);
}

}  // namespace
}  // namespace mvrfast
