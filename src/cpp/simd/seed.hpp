// Inner loops of greedy k-means++ seeding.
#pragma once

#include "simd/vector.hpp"

namespace mvrfast {
namespace {

// Adds min(nearest, squared distance from a center) over one tile to that center's kLanes sums.
// Several centers share the loads of the points.
template <bool Keep, size_t Count, class Real, class Nearest>
MVRFAST_INLINE void sum_nearest(const Real* tile, size_t n_dims, const Real* centers,
                                Nearest* nearest, const Real* before, Real* after) {
  constexpr size_t width = kWidth<Real>, n_sums = kLanes / width;
  Vector<Real> sums[Count][n_sums] = {};
  MVRFAST_UNROLL
  for (size_t v = 0; v < kTile / width; v += kGroup) {
    Vector<Real> distance[Count][kGroup];
    centers = afresh(centers), tile = afresh(tile);
    const auto add_dimension = [&](size_t d) __attribute__((always_inline)) {
      MVRFAST_UNROLL
      for (size_t g = 0; g < kGroup; ++g) {
        const Real* at = tile + d * kTile + (v + g) * width;
        const auto x = Count > 1 ? load_once(at) : load(at);
        MVRFAST_UNROLL
        for (size_t c = 0; c < Count; ++c) {
          const auto gap = x - centers[c * n_dims + d];
          distance[c][g] = d == 0 ? gap * gap : fma(gap, gap, distance[c][g]);
        }
      }
    };
    add_dimension(0);
    for (size_t d = 1; d < n_dims; ++d) add_dimension(d);
    MVRFAST_UNROLL
    for (size_t i = 0; i < Count * kGroup; ++i) {
      const size_t c = i / kGroup, g = i % kGroup;
      const auto lower = min(distance[c][g], load(nearest + (v + g) * width));
      if constexpr (Keep) store(nearest + (v + g) * width, lower);
      sums[c][(v + g) % n_sums] += lower;
    }
  }
  MVRFAST_UNROLL
  for (size_t s = 0; s < Count * n_sums; ++s)
    store(after + s * width, load(before + s * width) + sums[s / n_sums][s % n_sums]);
}

// Double precision is a rare fallback, not worth unrolled copies.
template <class Real>
constexpr size_t kSeedDims = sizeof(Real) == sizeof(float) ? 12 : 0;

template <class Real>
void add_centers(TileView<Real> points, const Real* centers, size_t n_centers, Real* nearest,
                 Real* running) {
  with_dims<kSeedDims<Real>>(points.n_dims, [=](auto dims) {
    const size_t n_dims = dims.fixed ? dims.fixed : points.n_dims;
    const Real zeros[kLanes] = {};
    const Real* before = zeros;
    for (size_t t = 0; t < points.n_tiles; ++t) {
      Real* after = running + t * kLanes;
      for (size_t c = 0; c < n_centers; ++c) {
        sum_nearest<true, 1>(points.values + t * n_dims * kTile, n_dims, centers + c * n_dims,
                             nearest + t * kTile, before, after);
      }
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
      const Real* tile = points.values + t * n_dims * kTile;
      size_t c = 0;
      for (; c + 2 <= n_candidates; c += 2) {
        sum_nearest<false, 2>(tile, n_dims, candidates + c * n_dims, nearest + t * kTile,
                              totals + c * kLanes, totals + c * kLanes);
      }
      if (c < n_candidates) {
        sum_nearest<false, 1>(tile, n_dims, candidates + c * n_dims, nearest + t * kTile,
                              totals + c * kLanes, totals + c * kLanes);
      }
    }
  });
}

}  // namespace
}  // namespace mvrfast
