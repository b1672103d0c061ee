// Logarithms and exponentials in double precision, with the same bits on all instruction sets.
#pragma once

#include "simd/vector.hpp"

namespace mvrfast {
namespace {

// log((1 + s) / (1 - s)) for |s| up to 0.172, good to 1e-15 of itself.
MVRFAST_INLINE Doubles log_series(Doubles s) {
  // In pairs of terms, since one long chain would keep the processor waiting.
  const Doubles x = s * s, x2 = x * x, x4 = x2 * x2;
  const auto pair = [&](int k) { return 2.0 / k + x * (2.0 / (k + 2)); };
  return (pair(1) + x2 * pair(5) + x4 * (pair(9) + x2 * pair(13) + x4 * pair(17))) * s;
}

// For positive normal numbers.
MVRFAST_INLINE Doubles log_of(Doubles x) {
  constexpr uint64_t kRootOfHalf = 0x3fe6a09e667f3bcd, kBias = 1024;
  const Bits exponent = ((Bits)x - kRootOfHalf + (kBias << 52)) >> 52;
  const Doubles near_one = (Doubles)((Bits)x - ((exponent - kBias) << 52));
  const Doubles power = (Doubles)(exponent | (Bits)splat(0x1p52)) - (0x1p52 + kBias);
  return power * kLog2 + log_series((near_one - 1.0) / (near_one + 1.0));
}

// For x from -700, where it stops, to 700; good to 1e-15.
MVRFAST_INLINE Doubles exp_of(Doubles x) {
  // Adding the first leaves the nearest integer in the lowest bits. The others sum to log 2.
  constexpr double kRounder = 0x1.8p52, kHigh = 0x1.62e42feep-1, kLow = 0x1.a39ef35793c76p-33;
  x = x > -700.0 ? x : splat(-700.0);
  const Doubles shifted = x * (1 / kLog2) + kRounder, power = shifted - kRounder;
  const Doubles y = x - power * kHigh - power * kLow;
  const Doubles y2 = y * y, y4 = y2 * y2;
  const auto four = [&](double first, int k) {
    const double third = first / ((k + 1) * (k + 2));
    return first + y * (first / (k + 1)) + y2 * (third + y * (third / (k + 3)));
  };
  const Doubles series =
      four(1, 0) + y4 * (four(1.0 / 24, 4) + y4 * (four(1.0 / 40320, 8) + y4 * (1.0 / 479001600)));
  return (Doubles)((Bits)series + ((Bits)shifted << 52));
}

// The logarithm of a / b. Where they nearly agree, only their known `difference` shows the ratio.
MVRFAST_INLINE Doubles log_of_ratio(Doubles a, Doubles b, Doubles difference) {
  const Doubles s = difference / (a + b);
  const auto far = s * s >= 0.02;
  if (!any(far)) return log_series(s);
  return far ? log_of(a / b) : log_series(s);
}

}  // namespace
}  // namespace mvrfast
