// A Lloyd step in few dimensions, where a tile's bounding box rules out most centers.
#pragma once

#include "simd/assign.hpp"

namespace mvrfast {
namespace {

// For each of kChunkTiles boxes, the candidates that are nearer than the middle's own to some
// corner. No other center can be nearest to a point in it (the filter of Kanungo et al. 2002).
template <size_t NDims>
MVRFAST_INLINE void find_rivals(const float* boxes, const float* planes, uint32_t candidates,
                                int32_t* rivals) {
  constexpr size_t width = kWidth<float>, n_vectors = kChunkTiles / width;
  Floats score[kBatch][n_vectors], own_score[n_vectors], own_slope[n_vectors][NDims] = {};
  for (Floats& own : own_score) own = splat(__FLT_MAX__);
  for (uint32_t left = candidates; left != 0; left &= left - 1) {
    const size_t c = __builtin_ctz(left);
    const float *plane = planes + c * (NDims + 1), *middles = afresh(boxes);
    MVRFAST_UNROLL
    for (size_t v = 0; v < n_vectors; ++v) {
      Floats now = splat(plane[NDims]);
      for (size_t d = 0; d < NDims; ++d) {
        now = fma(load(middles + 2 * d * kChunkTiles + v * width), splat(plane[d]), now);
      }
      for (size_t d = 0; d < NDims; ++d) {
        own_slope[v][d] = now < own_score[v] ? splat(plane[d]) : own_slope[v][d];
      }
      own_score[v] = min(own_score[v], now);
      score[c][v] = now;
    }
  }
  Ints bits[n_vectors] = {};
  for (uint32_t left = candidates; left != 0; left &= left - 1) {
    const size_t c = __builtin_ctz(left);
    const float *plane = planes + c * (NDims + 1), *halves = afresh(boxes) + kChunkTiles;
    MVRFAST_UNROLL
    for (size_t v = 0; v < n_vectors; ++v) {
      Floats reach = own_score[v];
      for (size_t d = 0; d < NDims; ++d) {
        const Ints tilt = (Ints)(own_slope[v][d] - plane[d]) & INT32_MAX;
        reach = fma((Floats)tilt, load(halves + 2 * d * kChunkTiles + v * width), reach);
      }
      bits[v] |= (score[c][v] <= reach) & static_cast<int32_t>(left & -left);
    }
  }
  for (size_t v = 0; v < n_vectors; ++v) store(rivals + v * width, bits[v]);
}

// Labels take a byte each here, four to a lane: byte b of a tile is point b / 4 + b % 4 * kLanes.
// One vector then compares them all, in an order that is the same for every instruction set.
static_assert(kGroup * kLanes == kTile && __BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__);

// Where the first coordinates of the points with these bytes lie in a span of tiles.
template <size_t NDims>
MVRFAST_INLINE void locate(const uint16_t* bytes, uint16_t* places) {
  constexpr uint16_t tile = kTile, lanes = kLanes, tile_size = kTile * NDims;
  static_assert(kSpan * tile_size <= UINT16_MAX);
  List list;
  __builtin_memcpy(&list, bytes, sizeof list);
  list = list / tile * tile_size + list % tile / 4 + list % 4 * lanes;
  __builtin_memcpy(places, &list, sizeof list);
}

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
  constexpr size_t width = kWidth<float>, n_vectors = kTile / width;
  Floats best[n_vectors];
  const auto score = [&](bool first) __attribute__((always_inline)) {
    const size_t c = __builtin_ctz(rivals);
    // AVX-512 keeps the whole tile in registers.
    const float *plane = planes + c * (NDims + 1), *x = kBytes == 64 ? tile : afresh(tile);
    MVRFAST_UNROLL
    for (size_t v = 0; v < n_vectors; ++v) {
      Floats own = splat(plane[NDims]);
      MVRFAST_UNROLL
      for (size_t d = 0; d < NDims; ++d)
        own = fma(load(x + d * kTile + v * width), splat(plane[d]), own);
      own = (Floats)mask_and_merge(-kBatch, (Ints)own, splat(kIndices[c]));
      best[v] = first ? own : min(best[v], own);
    }
  };
  score(true);
  while (rivals &= rivals - 1) score(false);

  uint64_t changed = 0;
  MVRFAST_UNROLL
  for (size_t lane = 0; lane < kLanes; lane += width) {
    Ints packed = {};
    MVRFAST_UNROLL
    for (size_t g = 0; g < kGroup; ++g)
      packed = mask_and_merge((kBatch - 1) << (8 * g),
                              (Ints)((Bits32)best[(g * kLanes + lane) / width] << (8 * g)), packed);
    const Ints old = load(labels + lane);
    store(before + lane, old);
    store(labels + lane, packed);
    changed |= unequal_bytes(packed, old) << (4 * lane);
  }
  return changed;
}

// Changes to the clusters' sums. Neighbours make the same move, and each would wait for the sums
// that the last one stored, so they take turns at several copies.
template <size_t NDims>
struct Changes {
  static constexpr size_t kMostMoves = 1024;  // in one call
  alignas(kAlignment) double copies[kGroup][kBatch * kRowStep] = {};

  // The tiles are still in the cache, as separate rows would not be.
  static MVRFAST_INLINE void read(const float* x, Row& wide) {
    float row[kRowStep] = {};
    MVRFAST_UNROLL
    for (size_t d = 0; d <= NDims; ++d) row[d] = d < NDims ? x[d * kTile] : 1;
    widen(Narrow{row[0], row[1], row[2], row[3]}, wide);
  }

  MVRFAST_INLINE void enter(const float* tiles, size_t n_points, const unsigned char* labels) {
    for (size_t first = 0; first < n_points; first += kTile) {
      for (size_t lane = 0; lane < kLanes; ++lane) {
        MVRFAST_UNROLL
        for (size_t g = 0; g < kGroup; ++g) {
          if (first + g * kLanes + lane >= n_points) break;
          Row row;
          read(tiles + first * NDims + g * kLanes + lane, row);
          add_row<+1>(row, copies[g] + labels[first + lane * kGroup + g] * kRowStep);
        }
      }
    }
  }

  MVRFAST_INLINE void move(const float* tiles, const uint16_t* movers, size_t n_movers,
                           const unsigned char* from, const unsigned char* to) {
    uint16_t places[kMostMoves];
    for (size_t m = 0; m < n_movers; m += kListSlack) locate<NDims>(movers + m, places + m);
    const auto move_one = [&](size_t m, double* copy) __attribute__((always_inline)) {
      const size_t byte = movers[m];
      Row row;
      read(tiles + places[m], row);
      double *const left = copy + from[byte] * kRowStep, *const joined = copy + to[byte] * kRowStep;
      add_row<-1>(row, left);
      add_row<+1>(row, joined);
    };
    size_t m = 0;
    for (; m + kGroup <= n_movers; m += kGroup) {
      MVRFAST_UNROLL
      for (size_t g = 0; g < kGroup; ++g) move_one(m + g, copies[g]);
    }
    for (; m < n_movers; ++m) move_one(m, copies[m % kGroup]);
  }

  MVRFAST_INLINE void add_to(double* sums, size_t k) const {
    for (size_t i = 0; i < k * kRowStep; ++i) {
      sums[i] += (copies[0][i] + copies[1][i]) + (copies[2][i] + copies[3][i]);
    }
  }
};

// Lists the tiles of a span that are not settled. One is if it has the rivals of the last step, and
// is unopposed or none of them has moved.
template <size_t NDims>
MVRFAST_INLINE size_t list_open(const Reassignment& step, size_t first, size_t count,
                                uint16_t* open) {
  int32_t* const rivals = step.last_rivals + first;
  uint16_t* end = open;
  int32_t candidates[kChunkTiles], found[kChunkTiles];
  find_rivals<NDims>(step.chunk_boxes + first / kChunkTiles * 2 * NDims, step.planes,
                     ~uint32_t{0} >> (kBatch - step.k), candidates);
  for (size_t chunk = 0; chunk < count; chunk += kChunkTiles) {
    find_rivals<NDims>(step.boxes + (first + chunk) * 2 * NDims, step.planes,
                       candidates[chunk / kChunkTiles], found);
    uint64_t unsettled = 0;
    for (size_t t = 0; t < kChunkTiles; t += kWidth<float>) {
      const Bits32 set = (Bits32)load(found + t);
      const Ints astir = ((set & (set - 1)) != 0) & ((set & step.moved) != 0);
      // No set is empty, so one that is cleared here compares unequal.
      unsettled |= unequal_bits((Ints)set, load(rivals + chunk + t) & ~astir) << t;
      store(rivals + chunk + t, (Ints)set);
    }
    if (count - chunk < kChunkTiles) unsettled &= (uint64_t{1} << (count - chunk)) - 1;
    end = list_bits<kChunkTiles>(unsettled, chunk, end);
  }
  return end - open;
}

template <size_t NDims>
void reassign_boxed(const Reassignment step) {
  alignas(kAlignment) int32_t before[kSpan * kLanes];
  uint16_t open[kSpan + kListSlack];
  uint64_t changed[kSpan];
  uint16_t movers[kSpan * kTile + kListSlack];
  Changes<NDims> changes;

  for (size_t first = 0; first < step.points.n_tiles; first += kSpan) {
    const size_t n_left = step.points.n_points - first * kTile;
    const size_t n_points = n_left < kSpan * kTile ? n_left : kSpan * kTile;
    const size_t n_open = list_open<NDims>(step, first, (n_points + kTile - 1) / kTile, open);
    const float* tiles = step.points.values + first * NDims * kTile;
    int32_t* const labels = step.labels + first * kLanes;
    for (size_t i = 0; i < n_open; ++i) {
      const size_t t = open[i];
      changed[i] =
          relabel<NDims>(tiles + t * NDims * kTile, step.planes, step.last_rivals[first + t],
                         labels + t * kLanes, before + t * kLanes);
    }

    const auto* to = reinterpret_cast<const unsigned char*>(labels);
    if (step.first) {
      changes.enter(tiles, n_points, to);
    } else if (n_open > 0) {
      changed[n_open - 1] &= bytes_below(n_points - open[n_open - 1] * kTile);
      uint16_t* end = movers;
      for (size_t i = 0; i < n_open; ++i) end = list_bits<kTile>(changed[i], open[i] * kTile, end);
      const auto* from = reinterpret_cast<const unsigned char*>(before);
      for (size_t m = 0, n = end - movers, most = changes.kMostMoves; m < n; m += most) {
        changes.move(tiles, movers + m, n - m < most ? n - m : most, from, to);
      }
    }
  }
  changes.add_to(step.sums, step.k);
}

void reassign(const Reassignment& step) {
  with_dims<16>(step.points.n_dims, [&](auto dims) {
    constexpr size_t fixed = decltype(dims)::fixed;
    if constexpr (fixed != 0 && fixed <= kMostBoxDims) {
      static_assert(fixed < kRowStep && kMostBoxCenters == kBatch);
      if (step.boxes != nullptr) return reassign_boxed<fixed>(step);
    }
    reassign_with<fixed>(step);
  });
}

}  // namespace
}  // namespace mvrfast
