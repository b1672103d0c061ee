// A Lloyd step in few dimensions, where a tile's bounding box rules out most centers.
#pragma once

#include "simd/assign.hpp"

namespace mvrfast {
namespace {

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

// Labels take a byte each here, four to a lane: byte b of a tile is point b / 4 + b % 4 * kLanes.
// One vector then compares them all, in an order that is the same for every instruction set.
static_assert(kGroup * kLanes == kTile && __BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__);

MVRFAST_INLINE size_t point_of_byte(size_t byte) { return byte / 4 + byte % 4 * kLanes; }

// The bytes of a tile's first `count` points.
MVRFAST_INLINE uint64_t bytes_below(size_t count) {
  uint64_t bytes = 0;
  for (size_t g = 0; g < kGroup && g * kLanes < count; ++g) {
    const size_t n = count - g * kLanes < kLanes ? count - g * kLanes : kLanes;
    bytes |= uint64_t{0x1111111111111111} >> 4 * (kLanes - n) << g;
  }
  return bytes;
}

// Gives a tile's points to the nearest of the centers whose bits are set. Keeps the labels that
// they had in `before`, and returns the bytes that changed.
template <size_t NDims>
MVRFAST_INLINE uint64_t relabel(const float* tile, const float* planes, uint32_t rivals,
                                int32_t* labels, int32_t* before) {
  uint64_t changed = 0;
  for (size_t lane = 0; lane < kLanes; lane += kWidth<float>) {
    Floats best[kGroup];
    MVRFAST_UNROLL
    for (size_t g = 0; g < kGroup; ++g) best[g] = splat(__FLT_MAX__);
    uint32_t left = rivals;
    do {
      const size_t c = __builtin_ctz(left);
      score_centers<1, kLanes>(tile + lane, NDims, planes + c * (NDims + 1), kIndices + c, best);
    } while (left &= left - 1);
    Ints packed = {};
    MVRFAST_UNROLL
    for (size_t g = 0; g < kGroup; ++g)
      packed = mask_and_merge((kBatch - 1) << (8 * g), (Ints)((Bits32)best[g] << (8 * g)), packed);
    const Ints old = load(labels + lane);
    store(before + lane, old);
    store(labels + lane, packed);
    changed |= unequal_bytes(packed, old) << (4 * lane);
  }
  return changed;
}

// Tiles between two updates of the sums.
constexpr size_t kSpan = 16 * kChunkTiles;

template <size_t NDims>
void reassign_boxed(const Reassignment step) {
  const size_t n_tiles = step.points.n_tiles;
  const uint64_t in_last_tile = bytes_below(step.points.n_points - (n_tiles - 1) * kTile);
  alignas(kAlignment) int32_t before[kSpan * kLanes];
  int32_t open[kSpan + kLanes];
  uint64_t movers[kSpan];

  for (size_t first = 0; first < n_tiles; first += kSpan) {
    const size_t count = n_tiles - first < kSpan ? n_tiles - first : kSpan;
    int32_t* const rivals = step.last_rivals + first;
    int32_t* const labels = step.labels + first * kLanes;

    // A tile is settled if it has the rivals of the last step, and is unopposed or none has moved.
    int32_t* end = open;
    for (size_t chunk = 0; chunk < count; chunk += kChunkTiles) {
      int32_t found[kChunkTiles];
      find_rivals<NDims>(step.boxes + (first + chunk) * 2 * NDims, step.planes, step.k, found);
      uint64_t unsettled = 0;
      for (size_t t = 0; t < kChunkTiles; t += kWidth<float>) {
        const Bits32 set = (Bits32)load(found + t);
        const Ints astir = ((set & (set - 1)) != 0) & ((set & step.moved) != 0);
        // No set is empty, so one that is cleared here compares unequal.
        unsettled |= unequal_bits((Ints)set, load(rivals + chunk + t) & ~astir) << t;
        store(rivals + chunk + t, (Ints)set);
      }
      if (count - chunk < kChunkTiles) unsettled &= (uint64_t{1} << (count - chunk)) - 1;
      end = list_bits<1>(unsettled, static_cast<int32_t>(chunk), end);
    }

    // Moves are listed first and applied afterwards, as in reassign_with.
    size_t n_open = 0;
    for (const int32_t* at = open; at != end; ++at) {
      const size_t t = *at;
      uint64_t changed =
          relabel<NDims>(step.points.values + (first + t) * NDims * kTile, step.planes, rivals[t],
                         labels + t * kLanes, before + t * kLanes);
      changed = step.first ? ~uint64_t{0} : changed;
      changed &= first + t + 1 == n_tiles ? in_last_tile : ~uint64_t{0};
      movers[n_open] = changed;
      open[n_open] = static_cast<int32_t>(t);
      n_open += changed != 0;
    }

    for (size_t i = 0; i < n_open; ++i) {
      const size_t t = open[i];
      const auto* from = reinterpret_cast<const unsigned char*>(before + t * kLanes);
      const auto* to = reinterpret_cast<const unsigned char*>(labels + t * kLanes);
      const float* rows = step.rows + (first + t) * kTile * kRowStep;
      uint64_t left = movers[i];
      do {
        const size_t byte = __builtin_ctzll(left);
        const float* row = rows + point_of_byte(byte) * kRowStep;
        if (!step.first) add_row<-1>(row, kRowStep, step.sums + from[byte] * kRowStep);
        add_row<+1>(row, kRowStep, step.sums + to[byte] * kRowStep);
      } while (left &= left - 1);
    }
  }
}

void reassign(const Reassignment& step) {
  with_dims<16>(step.points.n_dims, [&](auto dims) {
    constexpr size_t fixed = decltype(dims)::fixed;
    if constexpr (fixed != 0 && fixed <= kMostBoxDims) {
      static_assert(fixed < kRowStep);
      if (step.k <= kBatch) return reassign_boxed<fixed>(step);
    }
    reassign_with<fixed>(step);
  });
}

}  // namespace
}  // namespace mvrfast
