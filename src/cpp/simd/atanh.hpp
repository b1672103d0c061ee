// The inverse hyperbolic tangent, which also serves as a logarithm of ratios.
#pragma once

#include "simd/vector.hpp"

namespace mvrfast {
namespace {

// atanh(r) for r in [0, 1), good to 1e-13. One division serves the ratio and its logarithm.
MVRFAST_INLINE Doubles atanh_of(Doubles r) {
  const Doubles above = 1.0 + r, below = 1.0 - r;
  // The difference of the bits is about 2^52 log2(above / below).
  const Bits halvings = ((Bits)above - (Bits)below + (uint64_t{1} << 51)) >> 52;
  const Doubles lifted = (Doubles)((Bits)below + (halvings << 52));
  const Doubles s = (above - lifted) / (above + lifted), square = s * s;
  Doubles series = splat(1.0 / 15);
  MVRFAST_UNROLL
  for (int k = 13; k >= 1; k -= 2) series = fma(series, square, splat(1.0 / k));
  const Doubles count = (Doubles)(halvings | (Bits)splat(0x1p52)) - 0x1p52;
  return fma(count, splat(kLog2 / 2), series * s);
}

}  // namespace
}  // namespace mvrfast
