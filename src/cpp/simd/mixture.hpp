// Inner loops of a mixture of t laws. Nothing is fused, so all instruction sets give the same bits.
#pragma once

#include "simd/vector.hpp"

namespace mvrfast {
namespace {

// For positive normal numbers, good to 1e-7.
MVRFAST_INLINE Floats log2_of(Floats x) {
  constexpr int32_t kRootOfHalf = 0x3f3504f3;
  const Ints exponent = ((Ints)x - kRootOfHalf) >> 23;
  const Floats near_one = (Floats)((Bits32)x - ((Bits32)exponent << 23));
  const Floats s = (near_one - 1.0f) / (near_one + 1.0f), square = s * s;
  const Floats series = ((square * (1.0f / 7) + 0.2f) * square + 1.0f / 3) * square + 1.0f;
  return __builtin_convertvector(exponent, Floats) + series * s * static_cast<float>(2 / kLog2);
}

// For x up to 0, good to 3e-7. It stops at 2^-60, so that products stay clear of slow subnormals.
MVRFAST_INLINE Floats exp2_of(Floats x) {
  constexpr float kRounder = 0x1.8p23f;
  x = max(x, splat(-60.0f));
  const Floats shifted = x + kRounder;
  const Floats y = (x - (shifted - kRounder)) * static_cast<float>(kLog2);
  Floats series = splat(1.0f);
  MVRFAST_UNROLL
  for (int k = 6; k >= 1; --k) series = series * y * (1.0f / static_cast<float>(k)) + 1.0f;
  return (Floats)((Bits32)series + ((Bits32)shifted << 23));
}

void mixture_densities(const float* tile, const Component* components, size_t n_components,
                       float* densities, float* null_logs) {
  for (size_t i = 0; i < kTile; i += kWidth<float>) {
    const auto row = [&](size_t at) { return load(tile + at * kTile + i); };
    const Floats z = row(kZ), precision = row(kInverseSe), df = row(kDf), rank = row(kRank);
    const Floats noise = row(kNullVariance), inverse_df = 1.0f / df;
    Floats highest = splat(-1e30f);
    for (size_t k = 0; k < n_components; ++k) {
      const Component& part = components[k];
      const Floats gap = z - (precision * part.mean + part.mean_in_se), sd = precision * part.sd;
      const Floats variance = noise + sd * sd + part.sd_in_se * part.sd_in_se;
      const Floats tail = log2_of(gap * gap / variance * inverse_df + 1.0f);
      const Floats log = (rank * log2_of(variance) + (df + rank) * tail) * -0.5f;
      highest = max(highest, log);
      store(densities + k * kTile + i, log);
    }
    store(null_logs + i, load(densities + i) - highest);
    for (size_t k = 0; k < n_components; ++k) {
      float* at = densities + k * kTile + i;
      store(at, exp2_of(load(at) - highest));
    }
  }
}

MVRFAST_INLINE Floats mixed(const float* densities, const float* shares, size_t n_components) {
  Floats total = {};
  for (size_t k = 0; k < n_components; ++k) total += load(densities + k * kTile) * shares[k];
  return total;
}

double mixture_step(const float* densities, const float* weights, const float* shares,
                    size_t n_components, float* sums) {
  constexpr size_t width = kWidth<float>, n_vectors = kTile / width;
  Floats totals[n_vectors] = {};
  for (size_t k = 0; k < n_components; ++k) {
    MVRFAST_UNROLL
    for (size_t v = 0; v < n_vectors; ++v) {
      totals[v] += load(densities + k * kTile + v * width) * shares[k];
    }
  }
  float logs[kLanes] = {};
  MVRFAST_UNROLL
  for (size_t v = 0; v < n_vectors; ++v) {
    float* lane = logs + v * width % kLanes;
    store(lane, load(lane) + load(weights + v * width) * log2_of(totals[v]));
    totals[v] = load(weights + v * width) / totals[v];
  }
  for (size_t k = 0; k < n_components; ++k) {
    MVRFAST_UNROLL
    for (size_t v = 0; v < n_vectors; ++v) {
      float* lane = sums + k * kLanes + v * width % kLanes;
      store(lane, load(lane) + load(densities + k * kTile + v * width) * totals[v]);
    }
  }
  double log = 0;
  for (size_t lane = 0; lane < kLanes; ++lane) log += logs[lane];
  return log * kLog2;
}

void mixture_sides(const float* densities, const Component* components, const float* counts,
                   const float* least, size_t n_components, float* sides) {
  for (size_t i = 0; i < kTile; i += kWidth<float>) {
    const Floats inverse = 1.0f / mixed(densities + i, counts, n_components);
    Floats sums[2] = {};
    for (size_t k = 1; k < n_components; ++k) {
      const Floats density = load(densities + k * kTile + i);
      const Floats others = max(counts[k] - density * counts[k] * inverse, splat(least[k]));
      sums[components[k].mean + components[k].mean_in_se < 0] += others * density;
    }
    store(sides + i, log2_of(max(sums[0], splat(1e-30f))));
    store(sides + kTile + i, log2_of(max(sums[1], splat(1e-30f))));
  }
}

}  // namespace
}  // namespace mvrfast
