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
    Floats slope[Count];
    MVRFAST_UNROLL
    for (size_t c = 0; c < Count; ++c) slope[c] = splat(planes[c * (n_dims + 1) + d]);
    MVRFAST_UNROLL
    for (size_t g = 0; g < kGroup; ++g) {
      const float* at = x + d * kTile + g * kWidth<float>;
      const Floats value = Count > 1 ? load_once(at) : load(at);
      MVRFAST_UNROLL
      for (size_t c = 0; c < Count; ++c) score[c][g] = fma(value, slope[c], score[c][g]);
    }
  }
  MVRFAST_UNROLL
  for (size_t c = 0; c < Count; ++c) {
    MVRFAST_UNROLL
    for (size_t g = 0; g < kGroup; ++g) {
      best[g] = min(best[g], (Floats)mask_and_merge(-kBatch, (Ints)score[c][g], splat(index[c])));
    }
  }
}

MVRFAST_INLINE void score_batch(const float* x, size_t n_dims, const float* planes, size_t count,
                                const int32_t* index, Floats (&best)[kGroup]) {
  MVRFAST_UNROLL
  for (size_t g = 0; g < kGroup; ++g) best[g] = splat(__FLT_MAX__);
  size_t c = 0;
  // AVX-512 has the registers for twice as many.
  for (; kBytes == 64 && c + 4 <= count; c += 4) {
    score_centers<4>(afresh(x), n_dims, planes + c * (n_dims + 1), index + c, best);
  }
  for (; c + 2 <= count; c += 2) {
    score_centers<2>(afresh(x), n_dims, planes + c * (n_dims + 1), index + c, best);
  }
  if (c < count) score_centers<1>(afresh(x), n_dims, planes + c * (n_dims + 1), index + c, best);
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

// Rows go by reference, since the baseline has no register to pass one in.
using Narrow = float __attribute__((vector_size(kRowStep * sizeof(float))));
using Row = double __attribute__((vector_size(kRowStep * sizeof(double))));

MVRFAST_INLINE void widen(Narrow row, Row& wide) {
#if defined(__AVX2__)
  wide = _mm256_cvtps_pd(row);
#else
  wide = Row{row[0], row[1], row[2], row[3]};
#endif
}

template <int Sign>
MVRFAST_INLINE void add_row(const Row& row, double* sum) {
  Row total;
  __builtin_memcpy(&total, sum, sizeof total);
  total = Sign > 0 ? total + row : total - row;
  __builtin_memcpy(sum, &total, sizeof total);
}

template <int Sign>
MVRFAST_INLINE void add_row(const float* row, size_t row_size, double* sum) {
  for (size_t d = 0; d < row_size; d += kRowStep) {
    Narrow part;
    __builtin_memcpy(&part, row + d, sizeof part);
    Row wide;
    widen(part, wide);
    add_row<Sign>(wide, sum + d);
  }
}

// Updates the labels and sums for one chunk's movers.
MVRFAST_INLINE void apply_moves(const Reassignment& step, size_t row_size, size_t first_point,
                                const uint16_t* movers, size_t n_movers, const int32_t* fresh) {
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
template <size_t Fixed>
void reassign_with(const Reassignment step) {
  const size_t n_dims = Fixed ? Fixed : step.points.n_dims;
  const size_t row_size = Fixed ? (Fixed / kRowStep + 1) * kRowStep : step.row_size;
  alignas(kAlignment) int32_t fresh[kChunkTiles * kTile];
  uint16_t movers[kChunkTiles * kTile + kListSlack];

  for (size_t chunk = 0; chunk < step.points.n_tiles; chunk += kChunkTiles) {
    const int32_t* labels = step.labels + chunk * kTile;
    uint16_t* end = movers;
    for (size_t t = 0; t < kChunkTiles && chunk + t < step.points.n_tiles; ++t) {
      const float* tile = step.points.values + (chunk + t) * n_dims * kTile;
      uint64_t changed = step.first ? ~uint64_t{0} : 0;
      for (size_t i = 0; i < kTile; i += kGroup * kWidth<float>) {
        Ints nearest[kGroup] = {};
        nearest_centers(tile + i, n_dims, step.planes, step.k, nearest);
        MVRFAST_UNROLL
        for (size_t g = 0; g < kGroup; ++g) {
          const size_t lane = i + g * kWidth<float>;
          store(fresh + t * kTile + lane, nearest[g]);
          changed |= unequal_bits(nearest[g], load(labels + t * kTile + lane)) << lane;
        }
      }
      const size_t left = step.points.n_points - (chunk + t) * kTile;
      if (left < kTile) changed &= (uint64_t{1} << left) - 1;
      end = list_bits<kTile>(changed, t * kTile, end);
    }
    apply_moves(step, row_size, chunk * kTile, movers, end - movers, fresh);
  }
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
