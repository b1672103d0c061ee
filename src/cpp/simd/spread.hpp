// Inner loop of the modified MRPP. Single precision settles all splits but those near the bar.
#pragma once

#include "simd/vector.hpp"

namespace mvrfast {
namespace {

MVRFAST_INLINE Floats magnitude(Floats x) { return (Floats)((Ints)x & 0x7fffffff); }

MVRFAST_INLINE void sum_members(const float* x, const int32_t* members, size_t size,
                                Floats (&sum)[kGroup]) {
  const auto row = [&](size_t i) {
    const float* start = x + static_cast<size_t>(members[i]) * kTile;
    // Keeps the address in one register: indexed loads cost Intel processors an extra operation.
    asm("" : "+r"(start));
    return start;
  };
  const float* first = row(0);
  MVRFAST_UNROLL
  for (size_t g = 0; g < kGroup; ++g) sum[g] = load(first + g * kWidth<float>);
  size_t i = 1;
  for (; i + 1 < size; i += 2) {
    const float *a = row(i), *b = row(i + 1);
    MVRFAST_UNROLL
    for (size_t g = 0; g < kGroup; ++g)
      sum[g] += load(a + g * kWidth<float>) + load(b + g * kWidth<float>);
  }
  if (i == size) return;
  const float* last = row(i);
  MVRFAST_UNROLL
  for (size_t g = 0; g < kGroup; ++g) sum[g] += load(last + g * kWidth<float>);
}

// gaps(order, out) says how far each feature is from being extreme, which it is below 0.
template <class Gaps>
MVRFAST_INLINE void count_gaps(const SpreadSplits& splits, size_t at, float doubt, Gaps gaps) {
  Ints count[kGroup] = {};
  for (size_t b = 0; b < splits.n_orders; ++b) {
    const int32_t* order = splits.orders + b * splits.n_samples;
    Floats gap[kGroup], nearest = splat(1.0f);
    gaps(order, gap);
    MVRFAST_UNROLL
    for (size_t g = 0; g < kGroup; ++g) {
      count[g] = gap[g] < -doubt ? count[g] + 1 : count[g];
      nearest = min(magnitude(gap[g]), nearest);  // skips NaN
    }
    if (__builtin_expect(unequal_bits(nearest <= doubt, Ints{}) == 0, 1)) continue;
    MVRFAST_UNROLL
    for (size_t g = 0; g < kGroup; ++g) {
      for (uint64_t bits = unequal_bits(magnitude(gap[g]) <= doubt, Ints{}); bits;
           bits &= bits - 1) {
        splits.settle(splits.context, at + g * kWidth<float> + __builtin_ctzll(bits), order);
      }
    }
  }
  for (size_t g = 0; g < kGroup; ++g) {
    int32_t* total = splits.n_extreme + at + g * kWidth<float>;
    store(total, load(total) + count[g]);
  }
}

// With two groups, the ratio is below the bar when the first group's sum is outside an interval.
void count_two_groups(const SpreadSplits& splits, size_t at, float doubt) {
  const size_t size = splits.sizes[0];
  const float odds = static_cast<float>(splits.sizes[1]) / static_cast<float>(size);
  Floats middle[kGroup], reach[kGroup];
  for (size_t g = 0; g < kGroup; ++g) {
    const Floats bar = load(splits.bars + at + g * kWidth<float>);
    const Floats low = bar / (bar + odds), high = 1.0f / (bar * odds + 1.0f);
    middle[g] = (high + low) * 0.5f;
    reach[g] = (high - low) * 0.5f;
  }
  count_gaps(splits, at, doubt, [&](const int32_t* order, Floats(&gap)[kGroup]) {
    sum_members(splits.shares + at, order, size, gap);
    MVRFAST_UNROLL
    for (size_t g = 0; g < kGroup; ++g) gap[g] = reach[g] - magnitude(gap[g] - middle[g]);
  });
}

void count_many_groups(const SpreadSplits& splits, size_t at, float doubt) {
  const size_t last = splits.n_groups - 1;
  count_gaps(splits, at, doubt, [&](const int32_t* members, Floats(&gap)[kGroup]) {
    Floats taken[kGroup], least[kGroup], most[kGroup], sum[kGroup];
    const auto include = [&](size_t g, Floats mean) {
      least[g] = min(least[g], mean);
      most[g] = max(most[g], mean);
    };
    sum_members(splits.shares + at, members, splits.sizes[0], taken);
    MVRFAST_UNROLL
    for (size_t g = 0; g < kGroup; ++g) least[g] = most[g] = taken[g] * splits.weights[0];
    for (size_t group = 1; group < last; ++group) {
      members += splits.sizes[group - 1];
      sum_members(splits.shares + at, members, splits.sizes[group], sum);
      MVRFAST_UNROLL
      for (size_t g = 0; g < kGroup; ++g) {
        taken[g] += sum[g];
        include(g, sum[g] * splits.weights[group]);
      }
    }
    MVRFAST_UNROLL
    for (size_t g = 0; g < kGroup; ++g) {
      include(g, (1.0f - taken[g]) * splits.weights[last]);
      gap[g] = fma(-load(splits.bars + at + g * kWidth<float>), most[g], least[g]);
    }
  });
}

void count_spread(const SpreadSplits& splits) {
  // Every term is at most 1, so each rounding moves a gap by at most 2^-24, twice at the worst.
  const float doubt = static_cast<float>(splits.n_samples + 16) * 0x1p-23f;
  for (size_t at = 0; at < kTile; at += kGroup * kWidth<float>) {
    (splits.n_groups == 2 ? count_two_groups : count_many_groups)(splits, at, doubt);
  }
}

}  // namespace
}  // namespace mvrfast
