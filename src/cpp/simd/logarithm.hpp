// Logarithms and exponentials in double precision, with the same bits on all instruction sets.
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

// For x from -700, where it stops, to 700; good to 1e-15.
MVRFAST_INLINE Doubles exp_of(Doubles x) {
  // Adding the first leaves the nearest integer in the lowest bits. The others sum to log 2.
  constexpr double kRounder = 0x1.8p52, kHigh = 0x1.62e42feep-1, kLow = 0x1.a39ef35793c76p-33;
  x = x > -700.0 ? x : splat(-700.0);
  const Doubles shifted = x * (1 / kLog2) + kRounder, power = shifted - kRounder;
  const Doubles y = x - power * kHigh - power * kLow;
  double term = 1.0 / 479001600;
  Doubles series = splat(term);
  MVRFAST_UNROLL
  for (int k = 12; k >= 1; --k) series = series * y + (term *= k);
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
