#include "kmeans/neighbours.hpp"

#include <cmath>

namespace mvrfast {
namespace {

// Hoare's partition around the first point. Returns where the upper part starts. The points to swap
// are listed a block at a time, since a branch on each would be guessed wrong half the time.
size_t partition(SmallPoint* points, size_t n_points, size_t axis) {
  constexpr size_t kBlock = 64;
  const float pivot = points[0][axis];
  size_t highs[kBlock], high = 0, n_highs = 0, up = 1;
  size_t lows[kBlock], low = 0, n_lows = 0, down = n_points;
  for (size_t cut = n_points;;) {
    while (high == n_highs) {
      if (up >= cut) return cut;
      high = n_highs = 0;
      for (const size_t end = std::min(up + kBlock, cut); up < end; ++up) {
        highs[n_highs] = up;
        n_highs += points[up][axis] >= pivot;
      }
    }
    while (low == n_lows) {
      if (down <= highs[high]) return std::min(cut, highs[high]);
      low = n_lows = 0;
      for (const size_t end = down - std::min(kBlock, down - highs[high]); down > end;) {
        lows[n_lows] = --down;
        n_lows += points[down][axis] <= pivot;
      }
    }
    for (; high < n_highs && low < n_lows; ++high, ++low) {
      if (highs[high] >= lows[low]) return std::min(cut, highs[high]);
      cut = lows[low];
      std::swap(points[highs[high]], points[cut]);
    }
  }
}

// For where the pivots keep falling badly.
template <class Below>
void split_by_heap(SmallPoint* first, SmallPoint* nth, SmallPoint* last, Below below, Job& job) {
  SmallPoint* const spare = nth + 1;
  std::make_heap(first, spare, below);
  job.each(last - spare, 16, [&](size_t i) {
    if (!below(spare[i], *first)) return;
    std::swap(*spare, spare[i]);
    std::pop_heap(first, spare + 1, below);
    std::swap(*spare, spare[i]);
  });
  std::swap(*first, *nth);
}

// Does what std::nth_element does, in half the time. Starts draw points by position, so the order
// that this leaves is part of what a seed means.
void split_at(SmallPoint* first, SmallPoint* nth, SmallPoint* last, size_t axis, Job& job) {
  const auto below = [=](const SmallPoint& a, const SmallPoint& b) { return a[axis] < b[axis]; };
  for (int n_tries = 2 * std::ilogb(last - first); last - first > 3; --n_tries) {
    if (n_tries == 0) return split_by_heap(first, nth, last, below, job);
    if (last - first > 1 << 16) job.checkpoint();
    SmallPoint &a = first[1], &b = first[(last - first) / 2], &c = last[-1];
    const bool rising = below(a, b);
    SmallPoint &lower = rising ? a : b, &upper = rising ? b : a;
    std::swap(*first, below(upper, c) ? upper : below(lower, c) ? c : lower);
    SmallPoint* const cut = first + partition(first, last - first, axis);
    (cut <= nth ? first : last) = cut;
  }
  for (SmallPoint* point = first; point != last; ++point) {
    std::rotate(std::upper_bound(first, point, *point, below), point, point + 1);
  }
}

size_t widest_axis(const SmallPoint* points, size_t n_points) {
  SmallPoint low = *points, high = *points;
  for (size_t i = 0; i < n_points; ++i) {
    for (size_t d = 0; d < kMostBoxDims; ++d) {
      low[d] = std::min(low[d], points[i][d]);
      high[d] = std::max(high[d], points[i][d]);
    }
  }
  size_t widest = 0;
  for (size_t d = 1; d < kMostBoxDims; ++d) {
    if (high[d] - low[d] > high[widest] - low[widest]) widest = d;
  }
  return widest;
}

}  // namespace

void group_neighbours(SmallPoint* points, size_t n_points, Job& job) {
  const size_t n_tiles = (n_points + kTile - 1) / kTile, middle = n_tiles / 2 * kTile;
  if (n_tiles <= 1) return;
  job.checkpoint();
  split_at(points, points + middle, points + n_points, widest_axis(points, n_points), job);
  const auto group_half = [&](size_t half, Job& own) {
    group_neighbours(points + half * middle, half ? n_points - middle : middle, own);
  };
  if (n_tiles < kSpan) {
    for (size_t half = 0; half < 2; ++half) group_half(half, job);
    return;
  }
  job.run(2, [&](size_t half) {
    Job inner = Job::within(job, 2);
    group_half(half, inner);
  });
}

}  // namespace mvrfast
