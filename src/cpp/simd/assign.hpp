// Inner loops of Lloyd's algorithm: give each point to its nearest center.
#pragma once

#include "simd/vector.hpp"

namespace mvrfast {
namespace {

// A center's score is |c|^2 / 2 - x.c, with its index in the lowest mantissa bits, so that one
// minimum finds both. Centers come in batches of 32, to give up five bits and no more.
constexpr int32_t kBatch = 32;

template <size_t Count>
MVRFAST_INLINE void score_centers(const float* x, size_t n_dims, const float* planes,
                                  const int32_t* index, Floats (&best)[kGroup]) {
  Floats score[Count][kGroup];
  MVRFAST_UNROLL
  for (size_t c = 0; c < Count; ++c) {
    MVRFAST_UNROLL
    for (size_t g = 0; g < kGroup; ++g) score[c][g] = splat(planes[c * (n_dims + 1) + n_dims]);
  }
  for (size_t d = 0; d < n_dims; ++d) {
    MVRFAST_UNROLL
    for (size_t c = 0; c < Count; ++c) {
      const Floats slope = splat(planes[c * (n_dims + 1) + d]);
      MVRFAST_UNROLL
      for (size_t g = 0; g < kGroup; ++g) {
        score[c][g] = fma(load(x + d * kTile + g * kWidth<float>), slope, score[c][g]);
      }
    }
  }
  MVRFAST_UNROLL
  for (size_t c = 0; c < Count; ++c) {
    MVRFAST_UNROLL
    for (size_t g = 0; g < kGroup; ++g) {
      best[g] = min(best[g], (Floats)(((Ints)score[c][g] & ~(kBatch - 1)) | index[c]));
    }
  }
}

MVRFAST_INLINE void score_batch(const float* x, size_t n_dims, const float* planes, size_t count,
                                const int32_t* index, Floats (&best)[kGroup]) {
  MVRFAST_UNROLL
  for (size_t g = 0; g < kGroup; ++g) best[g] = splat(__FLT_MAX__);
  size_t c = 0;
  for (; c + 2 <= count; c += 2) {
    score_centers<2>(x, n_dims, planes + c * (n_dims + 1), index + c, best);
  }
  if (c < count) score_centers<1>(x, n_dims, planes + c * (n_dims + 1), index + c, best);
}

// Broadcasting an index from memory leaves the shuffle port free.
constexpr int32_t kIndices[kBatch] = {0,  1,  2,  3,  4,  5,  6,  7,  8,  9,  10,
                                      11, 12, 13, 14, 15, 16, 17, 18, 19, 20, 21,
                                      22, 23, 24, 25, 26, 27, 28, 29, 30, 31};

MVRFAST_INLINE void nearest_centers(const float* x, size_t n_dims, const float* planes, size_t k,
                                    Ints (&labels)[kGroup]) {
  Floats best[kGroup] = {};
  for (size_t first = 0; first < k; first += kBatch) {
    Floats batch[kGroup];
    const size_t count = k - first < kBatch ? k - first : kBatch;
    score_batch(x, n_dims, planes + first * (n_dims + 1), count, kIndices, batch);
    MVRFAST_UNROLL
    for (size_t g = 0; g < kGroup; ++g) {
      const Ints label = ((Ints)batch[g] & (kBatch - 1)) + static_cast<int32_t>(first);
      labels[g] = first == 0 ? label : (batch[g] < best[g] ? label : labels[g]);
      best[g] = first == 0 ? batch[g] : min(best[g], batch[g]);
    }
  }
}

// As nearest_centers, among the centers whose bits are set.
MVRFAST_INLINE void nearest_rivals(const float* x, size_t n_dims, const float* planes,
                                   uint32_t rivals, Ints (&labels)[kGroup]) {
  Floats best[kGroup];
  MVRFAST_UNROLL
  for (size_t g = 0; g < kGroup; ++g) best[g] = splat(__FLT_MAX__);
  do {
    const size_t c = __builtin_ctz(rivals);
    score_centers<1>(x, n_dims, planes + c * (n_dims + 1), kIndices + c, best);
  } while (rivals &= rivals - 1);
  MVRFAST_UNROLL
  for (size_t g = 0; g < kGroup; ++g) labels[g] = (Ints)best[g] & (kBatch - 1);
}

// For each tile of a chunk, the centers that are nearer than the middle's own to some corner of its
// box. No other center can be nearest to a point in it (the filter of Kanungo et al. 2002).
template <size_t NDims>
MVRFAST_INLINE void find_rivals(const float* boxes, const float* planes, size_t k,
                                int32_t* rivals) {
  for (size_t t = 0; t < kChunkTiles; t += kWidth<float>) {
    Floats middle[NDims], half[NDims], own_slope[NDims] = {}, score[kBatch];
    for (size_t d = 0; d < NDims; ++d) {
      middle[d] = load(boxes + 2 * d * kChunkTiles + t);
      half[d] = load(boxes + (2 * d + 1) * kChunkTiles + t);
    }
    Floats own_score = splat(__FLT_MAX__);
    for (size_t c = 0; c < k; ++c) {
      const float* plane = planes + c * (NDims + 1);
      score[c] = splat(plane[NDims]);
      for (size_t d = 0; d < NDims; ++d) score[c] = fma(middle[d], splat(plane[d]), score[c]);
      for (size_t d = 0; d < NDims; ++d) {
        own_slope[d] = score[c] < own_score ? splat(plane[d]) : own_slope[d];
      }
      own_score = min(own_score, score[c]);
    }
    Ints bits = {}, bit = splat(int32_t{1});
    for (size_t c = 0; c < k; ++c, bit <<= 1) {
      Floats reach = own_score;
      for (size_t d = 0; d < NDims; ++d) {
        const Floats tilt = own_slope[d] - planes[c * (NDims + 1) + d];
        reach = fma((Floats)((Ints)tilt & INT32_MAX), half[d], reach);
      }
      bits = score[c] <= reach ? bits | bit : bits;
    }
    store(rivals + t, bits);
  }
}

template <int Sign>
MVRFAST_INLINE void add_row(const float* row, size_t row_size, double* sum) {
  using Row = double __attribute__((vector_size(kRowStep * sizeof(double))));
  for (size_t d = 0; d < row_size; d += kRowStep) {
#if defined(__AVX2__)
    const Row wide = _mm256_cvtps_pd(_mm_loadu_ps(row + d));
#else
    const Row wide = {row[d], row[d + 1], row[d + 2], row[d + 3]};
#endif
    Row total;
    __builtin_memcpy(&total, sum + d, sizeof total);
    total = Sign > 0 ? total + wide : total - wide;
    __builtin_memcpy(sum + d, &total, sizeof total);
  }
}

// Updates the labels and sums for one chunk's movers.
MVRFAST_INLINE void apply_moves(const Reassignment& step, size_t row_size, size_t first_point,
                                const int32_t* movers, size_t n_movers, const int32_t* fresh) {
  int32_t* labels = step.labels + first_point;
  const float* rows = step.rows + first_point * row_size;
  const auto move = [&](size_t i) {
    const size_t from = labels[i], to = fresh[i];
    if (!step.first) add_row<-1>(rows + i * row_size, row_size, step.sums + from * row_size);
    add_row<+1>(rows + i * row_size, row_size, step.sums + to * row_size);
    labels[i] = static_cast<int32_t>(to);
  };
  // Neighbours make the same move, and each would wait for the sums that the last one stored.
  const size_t half = n_movers / 2;
  for (size_t m = 0; m < half; ++m) {
    move(movers[m]);
    move(movers[half + m]);
  }
  if (n_movers % 2 != 0) move(movers[n_movers - 1]);
}

// Moves are listed first and applied afterwards, which keeps their branches out of the scoring.
template <size_t Fixed, bool Boxed>
void reassign_with(const Reassignment step) {
  const size_t n_dims = Fixed ? Fixed : step.points.n_dims;
  const size_t row_size = Fixed ? (Fixed / kRowStep + 1) * kRowStep : step.row_size;
  alignas(kAlignment) int32_t fresh[kChunkTiles * kTile];
  [[maybe_unused]] int32_t rivals[kChunkTiles];
  int32_t movers[kChunkTiles * kTile + kLanes];

  for (size_t chunk = 0; chunk < step.points.n_tiles; chunk += kChunkTiles) {
    const int32_t* labels = step.labels + chunk * kTile;
    int32_t* end = movers;
    if constexpr (Boxed)
      find_rivals<Fixed>(step.boxes + chunk * 2 * Fixed, step.planes, step.k, rivals);
    for (size_t t = 0; t < kChunkTiles && chunk + t < step.points.n_tiles; ++t) {
      const float* tile = step.points.values + (chunk + t) * n_dims * kTile;
      if constexpr (Boxed) {
        const uint32_t set = rivals[t];
        const bool unopposed = (set & (set - 1)) == 0;
        if (unopposed && step.last_rivals[chunk + t] == set) continue;
        step.last_rivals[chunk + t] = set;
      }
      uint64_t changed = step.first ? ~uint64_t{0} : 0;
      for (size_t i = 0; i < kTile; i += kGroup * kWidth<float>) {
        Ints nearest[kGroup] = {};
        if constexpr (Boxed) {
          nearest_rivals(tile + i, n_dims, step.planes, rivals[t], nearest);
        } else {
          nearest_centers(tile + i, n_dims, step.planes, step.k, nearest);
        }
        MVRFAST_UNROLL
        for (size_t g = 0; g < kGroup; ++g) {
          const size_t lane = i + g * kWidth<float>;
          store(fresh + t * kTile + lane, nearest[g]);
          changed |= unequal_bits(nearest[g], load(labels + t * kTile + lane)) << lane;
        }
      }
      const size_t left = step.points.n_points - (chunk + t) * kTile;
      if (left < kTile) changed &= (uint64_t{1} << left) - 1;
      end = list_bits(changed, static_cast<int32_t>(t * kTile), end);
    }
    apply_moves(step, row_size, chunk * kTile, movers, end - movers, fresh);
  }
}

void reassign(const Reassignment& step) {
  with_dims<16>(step.points.n_dims, [&](auto dims) {
    constexpr size_t fixed = decltype(dims)::fixed;
    if constexpr (fixed != 0 && fixed <= kMostBoxDims) {
      if (step.k <= kBatch) return reassign_with<fixed, true>(step);
    }
    reassign_with<fixed, false>(step);
  });
}

void assign_exact(TileView<double> points, const double* centers, size_t k, int32_t* labels,
                  double* distances) {
  constexpr size_t width = kWidth<double>;
  for (size_t i = 0; i < points.n_tiles * kTile; i += kGroup * width) {
    const double* x = points.values + i / kTile * kTile * points.n_dims + i % kTile;
    Doubles best[kGroup], label[kGroup] = {};
    squared_distances(x, centers, points.n_dims, best);
    for (size_t c = 1; c < k; ++c) {
      Doubles distance[kGroup];
      squared_distances(x, centers + c * points.n_dims, points.n_dims, distance);
      MVRFAST_UNROLL
      for (size_t g = 0; g < kGroup; ++g) {
        // Ties go to the lower index, so that every instruction set agrees.
        label[g] = distance[g] < best[g] ? splat(static_cast<double>(c)) : label[g];
        best[g] = min(distance[g], best[g]);
      }
    }
    double found[kGroup * width];
    MVRFAST_UNROLL
    for (size_t g = 0; g < kGroup; ++g) {
      store(distances + i + g * width, best[g]);
      store(found + g * width, label[g]);
    }
    for (size_t j = 0; j < kGroup * width; ++j) labels[i + j] = static_cast<int32_t>(found[j]);
  }
}

}  // namespace
}  // namespace mvrfast
