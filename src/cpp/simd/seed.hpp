// Inner loops of greedy k-means++ seeding.
#pragma once

#include "simd/vector.hpp"

namespace mvrfast {
namespace {

// Adds min(nearest, squared distance from `center`) over one tile to the kLanes sums.
template <bool Keep, class Real, class Nearest>
MVRFAST_INLINE void sum_nearest(const Real* tile, size_t n_dims, const Real* center,
                                Nearest* nearest, const Real* before, Real* after) {
  constexpr size_t width = kWidth<Real>, n_sums = kLanes / width;
  Vector<Real> sums[n_sums];
  MVRFAST_UNROLL
  for (size_t s = 0; s < n_sums; ++s) sums[s] = Vector<Real>{};
  MVRFAST_UNROLL
  for (size_t v = 0; v < kTile / width; v += kGroup) {
    Vector<Real> distance[kGroup];
    squared_distances(tile + v * width, center, n_dims, distance);
    MVRFAST_UNROLL
    for (size_t g = 0; g < kGroup; ++g) {
      const auto lower = min(distance[g], load(nearest + (v + g) * width));
      if constexpr (Keep) store(nearest + (v + g) * width, lower);
      sums[(v + g) % n_sums] += lower;
    }
  }
  MVRFAST_UNROLL
  for (size_t s = 0; s < n_sums; ++s) store(after + s * width, load(before + s * width) + sums[s]);
}

// Double precision is a rare fallback, not worth unrolled copies.
template <class Real>
constexpr size_t kSeedDims = sizeof(Real) == sizeof(float) ? 6 : 0;

template <class Real>
void add_center(TileView<Real> points, const Real* center, Real* nearest, Real* running) {
  with_dims<kSeedDims<Real>>(points.n_dims, [=](auto dims) {
    const size_t n_dims = dims.fixed ? dims.fixed : points.n_dims;
    const Real zeros[kLanes] = {};
    const Real* before = zeros;
    for (size_t t = 0; t < points.n_tiles; ++t) {
      Real* after = running + t * kLanes;
      sum_nearest<true>(points.values + t * n_dims * kTile, n_dims, center, nearest + t * kTile,
                        before, after);
      before = after;
    }
  });
}

template <class Real>
void try_centers(TileView<Real> points, const Real* candidates, size_t n_candidates,
                 const Real* nearest, Real* totals) {
  with_dims<kSeedDims<Real>>(points.n_dims, [=](auto dims) {
    const size_t n_dims = dims.fixed ? dims.fixed : points.n_dims;
    for (size_t t = 0; t < points.n_tiles; ++t) {
      for (size_t c = 0; c < n_candidates; ++c) {
        sum_nearest<false>(points.values + t * n_dims * kTile, n_dims, candidates + c * n_dims,
                           nearest + t * kTile, totals + c * kLanes, totals + c * kLanes);
      }
    }
  });
}

}  // namespace
}  // namespace mvrfast
