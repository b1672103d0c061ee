// Inner loop of the pairwise Euclidean dispersion.
#pragma once

#include "simd/vector.hpp"

namespace mvrfast {
namespace {

// For each point of tile `to`, the sum of its distances from the first n_rows points of `from`.
MVRFAST_INLINE void sum_distances(const double* from, size_t n_rows, const double* to,
                                  size_t n_dims, double* sums) {
  constexpr size_t width = kWidth<double>;
  for (size_t i = 0; i < kTile; i += kGroup * width) {
    Doubles sum[kGroup] = {};
    for (size_t row = 0; row < n_rows; ++row) {
      Doubles squared[kGroup];
      squared_distances<kTile>(to + i, from + row, n_dims, squared);
      // The divider and the multipliers work side by side.
      MVRFAST_UNROLL
      for (size_t g = 0; g < kGroup; ++g)
        sum[g] += g > 0 ? sqrt(squared[g]) : divider_sqrt(squared[g]);
    }
    MVRFAST_UNROLL
    for (size_t g = 0; g < kGroup; ++g) store(sums + i + g * width, sum[g]);
  }
}

double distances_from_tile(TileView<double> points, size_t tile, size_t first, size_t end) {
  return with_dims<6>(points.n_dims, [=](auto dims) {
    const size_t n_dims = dims.fixed ? dims.fixed : points.n_dims;
    const auto count = [&](size_t t) {
      return points.n_points - t * kTile < kTile ? points.n_points - t * kTile : kTile;
    };
    const double* from = points.values + tile * n_dims * kTile;
    double total = 0;
    for (size_t t = first; t < end; ++t) {
      alignas(kAlignment) double sums[kTile];
      sum_distances(from, count(tile), points.values + t * n_dims * kTile, n_dims, sums);
      double block = 0;
      for (size_t i = 0; i < count(t); ++i) block += sums[i];
      // Within one tile, every pair was met twice.
      total += t == tile ? block / 2 : block;
    }
    return total;
  });
}

}  // namespace
}  // namespace mvrfast
