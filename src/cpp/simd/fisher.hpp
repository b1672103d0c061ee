// Inner loop of the pairwise correlations and their Fisher transforms.
#pragma once

#include "simd/atanh.hpp"

namespace mvrfast {
namespace {

PairSums fisher_block(TileView<double> units, size_t tile, size_t other_tile) {
  constexpr size_t width = kWidth<double>;
  const size_t n_dims = units.n_dims;
  const double* from = units.values + tile * n_dims * kTile;
  // The padding is zeros, whose correlations add nothing.
  Doubles squares = {}, copies = {};
  for (size_t i = 0; i < kTile; i += kGroup * width) {
    const double* to = units.values + other_tile * n_dims * kTile + i;
    for (size_t row = 0; row < kTile; row += 2) {
      Doubles r[2 * kGroup] = {};
      for (size_t d = 0; d < n_dims; ++d) {
        const Doubles a = splat(from[d * kTile + row]), b = splat(from[d * kTile + row + 1]);
        MVRFAST_UNROLL
        for (size_t g = 0; g < kGroup; ++g) {
          const Doubles other = load(to + d * kTile + g * width);
          r[g] = fma(a, other, r[g]);
          r[kGroup + g] = fma(b, other, r[kGroup + g]);
        }
      }
      MVRFAST_UNROLL
      for (size_t g = 0; g < 2 * kGroup; ++g) {
        const Doubles size = (Doubles)((Bits)r[g] & ~(uint64_t{1} << 63));
        const Doubles tau = atanh_of(size < kCopy ? size : Doubles{});
        squares = fma(tau, tau, squares);
        copies = size < kCopy ? copies : copies + 1.0;
      }
    }
  }
  if (other_tile != tile) return {sum_lanes(squares), sum_lanes(copies)};
  // Within one tile, every pair was met twice, and every feature met itself.
  const size_t left = units.n_points - tile * kTile, n_own = left < kTile ? left : kTile;
  return {sum_lanes(squares) / 2, (sum_lanes(copies) - n_own) / 2};
}

}  // namespace
}  // namespace mvrfast
