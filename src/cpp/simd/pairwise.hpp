// Inner loop of the pairwise Euclidean dispersion.
#pragma once

#include "simd/vector.hpp"

namespace mvrfast {
namespace {

// Adds the distances from point `row` of tile `from` to each point of tile `to` to its own sum.
MVRFAST_INLINE void add_distances(const double* from, size_t row, const double* to, size_t n_dims,
                                  double* sums) {
  constexpr size_t width = kWidth<double>;
  for (size_t i = 0; i < kTile; i += kGroup * width) {
    Doubles squared[kGroup];
    squared_distances<kTile>(to + i, from + row, n_dims, squared);
    MVRFAST_UNROLL
    for (size_t g = 0; g < kGroup; ++g) {
      store(sums + i + g * width, load(sums + i + g * width) + sqrt(squared[g]));
    }
  }
}

double distances_from_tile(TileView<double> points, size_t tile) {
  return with_dims<6>(points.n_dims, [=](auto dims) {
    const size_t n_dims = dims.fixed ? dims.fixed : points.n_dims;
    const auto count = [&](size_t t) {
      return points.n_points - t * kTile < kTile ? points.n_points - t * kTile : kTile;
    };
    const double* from = points.values + tile * n_dims * kTile;
    double total = 0;
    for (size_t t = tile; t < points.n_tiles; ++t) {
      alignas(kAlignment) double sums[kTile] = {};
      for (size_t row = 0; row < count(tile); ++row) {
        add_distances(from, row, points.values + t * n_dims * kTile, n_dims, sums);
      }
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
