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

// For x up to 127, good to 3e-7. It stops at 2^-60, so that products stay clear of slow subnormals.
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

// Base 2 logarithms throughout. This one lacks a term that depends on df alone.
MVRFAST_INLINE Floats log_t_density(Floats gap, Floats variance, Floats df) {
  return (log2_of(variance) + (df + 1.0f) * log2_of(gap * gap / (variance * df) + 1.0f)) * -0.5f;
}

MVRFAST_INLINE Floats sign_of_z(const float* tile) {
  return load(tile + kZ * kTile) < 0.0f ? splat(-1.0f) : splat(1.0f);
}

// One vector of features. Each is mirrored so that its z is positive: half 0 of a component then
// lies on the feature's side of zero, and half 1 on the other.
struct MixtureTerms {
  MixtureTerms(const float* tile, const Mixture& mixture) {
    precision = load(tile + kPrecision * kTile);
    sign = sign_of_z(tile);
    z = load(tile + kZ * kTile) * sign;
    df = load(tile + kDf * kTile);
    highest = splat(-1e30f);
    for (size_t k = 0; k < mixture.size; ++k) {
      const Component& part = mixture.components[k];
      mean[k] = precision * part.in_typical_se + part.in_own_se;
      variance[k] = mean[k] * mean[k] * (part.sd_over_mean * part.sd_over_mean);
      logs[k][0] = log_t_density(z - mean[k], variance[k] + mixture.width, df);
      logs[k][1] = log_t_density(z + mean[k], variance[k] + mixture.width, df);
      highest = max(highest, logs[k][0]);
    }
    for (size_t k = 0; k < mixture.size; ++k) {
      for (size_t half = 0; half < 2; ++half) {
        logs[k][half] -= highest;
        densities[k][half] = exp2_of(logs[k][half]);
      }
    }
  }

  Floats z, sign, precision, df, highest;
  Floats mean[kMostComponents], variance[kMostComponents];
  Floats logs[kMostComponents][2], densities[kMostComponents][2];  // over the highest
};

constexpr float kToNatural = static_cast<float>(kLog2);

// The factors on the prior weights of a component's halves, for features that are mirrored.
struct Tilts {
  Tilts(const float* tile, Floats mirror)
      : size(load(tile + kSizeTilt * kTile) / kToNatural),
        sign(load(tile + kSignTilt * kTile) / kToNatural * mirror) {}

  Floats factor(const Component& part, size_t half) const {
    constexpr float kLargestLog = 28;
    const Floats tilt = (half ? size - sign : size + sign) * part.grade;
    return exp2_of(max(min(tilt, splat(kLargestLog)), -splat(kLargestLog)));
  }

  Floats size, sign;
};

void mixture_halves(const float* tile, const Mixture& mixture, float* halves) {
  for (size_t i = 0; i < kTile; i += kWidth<float>) {
    const MixtureTerms terms(tile + i, mixture);
    for (size_t k = 0; k < 2 * mixture.size; ++k) {
      store(halves + k * kTile + i, terms.densities[k / 2][k % 2]);
    }
  }
}

void mixture_densities(const float* tile, const Mixture& mixture, const float* halves,
                       float* densities, float* tilted) {
  for (size_t i = 0; i < kTile; i += kWidth<float>) {
    const Tilts tilts(tile + i, sign_of_z(tile + i));
    for (size_t k = 0; k < mixture.size; ++k) {
      const Floats same = tilted ? tilts.factor(mixture.components[k], 0) : splat(1.0f);
      const Floats other = tilted ? tilts.factor(mixture.components[k], 1) : splat(1.0f);
      const float* pair = halves + 2 * k * kTile + i;
      store(densities + k * kTile + i, load(pair) * same + load(pair + kTile) * other);
      if (tilted) store(tilted + k * kTile + i, same + other);
    }
  }
}

// The halves' prior weights for one vector of features. density(k, half) gives their densities.
struct Weights {
  template <class Density>
  MVRFAST_INLINE Weights(const float* tile, const Mixture& mixture, Density density)
      : sign(sign_of_z(tile)) {
    const Tilts tilts(tile, sign);
    Floats shares[kMostComponents], untilted = {};
    for (size_t k = 0; k < mixture.size; ++k) {
      shares[k] = (density(k, 0) + density(k, 1)) * mixture.components[k].count;
      untilted += shares[k];
    }
    untilted = 1.0f / untilted;
    for (size_t k = 0; k < mixture.size; ++k) {
      const Component& part = mixture.components[k];
      // A feature is judged by the others, so its own share of the count is left out.
      const Floats count = max(part.count - shares[k] * untilted, splat(part.prior_count));
      for (size_t half = 0; half < 2; ++half) {
        prior[k][half] = count * tilts.factor(part, half);
        const Floats posterior = prior[k][half] * density(k, half);
        totals[0] += prior[k][half];
        totals[1] += posterior;
        grades[0][half] += prior[k][half] * part.grade;
        grades[1][half] += posterior * part.grade;
      }
    }
  }

  // `scale` is the log2 of what the densities were divided by.
  MVRFAST_INLINE void write_likelihood(Floats scale, float* out) const {
    const Floats same = grades[1][0] / totals[1] - grades[0][0] / totals[0];
    const Floats other = grades[1][1] / totals[1] - grades[0][1] / totals[0];
    store(out + kLikelihood * kTile,
          (log2_of(totals[1]) - log2_of(totals[0]) + scale) * kToNatural);
    store(out + kSizeSlope * kTile, same + other);
    store(out + kSignSlope * kTile, (same - other) * sign);
  }

  Floats sign, prior[kMostComponents][2];
  // For the prior and then the posterior: the total weight, and the grades of each half.
  Floats totals[2] = {}, grades[2][2] = {};
};

void mixture_slopes(const float* tile, const Mixture& mixture, const float* halves, float* out) {
  for (size_t i = 0; i < kTile; i += kWidth<float>) {
    const auto density = [&](size_t k, size_t half) {
      return load(halves + (2 * k + half) * kTile + i);
    };
    Weights(tile + i, mixture, density).write_likelihood(Floats{}, out + i);
  }
}

// Of `weight` times the chance that a t, with this center and squared scale, lies below `limit`,
// within 5%. A tail is the density's power law times the normal distribution's Mills ratio, as
// Borjesson and Sundberg (1979) approximate it.
MVRFAST_INLINE Floats log_t_below(Floats limit, Floats center, Floats scale, Floats df,
                                  Floats weight) {
  const Floats ratio = (center - limit) * (center - limit) / (scale * df);
  const Floats normal = ratio * df / (ratio * (df / (df - 0.8f)) + 1.0f);
  const Floats mills =
      0.39894228f / (divider_sqrt(normal) * 0.661f + divider_sqrt(normal + 5.51f) * 0.339f);
  const Floats power = df * log2_of(ratio + 1.0f) * -0.5f;
  const auto in_tail = center > limit;
  return (in_tail ? power : Floats{}) +
         log2_of(weight * (in_tail ? mills : 1.0f - exp2_of(power) * mills));
}

// The chance of no effect, plus twice that of one that stays below the threshold on the side of z.
// `changed` is the sum of weight times density over all components but the first.
Floats log_local_fdr(const MixtureTerms& terms, const Mixture& mixture, const Floats (*weights)[2],
                     Floats changed) {
  const Floats z = terms.z, df = terms.df, threshold = terms.precision * mixture.threshold;
  // Each term is doubled in the end. For no effect, that counts both halves.
  const Floats null =
      log_t_density(z, splat(mixture.test_width), df) - terms.highest + log2_of(weights[0][0]);
  Floats wrong[kMostComponents][2], highest = null;
  for (size_t k = 1; k < mixture.size; ++k) {
    const Floats total = terms.variance[k] + mixture.width, kept = terms.variance[k] / total;
    for (size_t half = 0; half < 2; ++half) {
      const Floats mean = half ? -terms.mean[k] : terms.mean[k], gap = z - mean;
      const Floats center = mean + kept * gap;
      const Floats scale = kept * mixture.width * (df + gap * gap / total) / (df + 1.0f) + 1e-12f;
      wrong[k][half] =
          terms.logs[k][half] + log_t_below(threshold, center, scale, df + 1.0f, weights[k][half]);
      highest = max(highest, wrong[k][half]);
    }
  }
  Floats errors = exp2_of(null - highest);
  for (size_t k = 1; k < mixture.size; ++k) {
    errors += exp2_of(wrong[k][0] - highest) + exp2_of(wrong[k][1] - highest);
  }
  const Floats all = changed + exp2_of(min(null, splat(100.0f))) * 2.0f;
  return min(log2_of(errors * 2.0f) + highest - log2_of(all), Floats{});
}

void mixture_posterior(const float* tile, const Mixture& mixture, bool with_rates, float* out) {
  for (size_t i = 0; i < kTile; i += kWidth<float>) {
    const MixtureTerms terms(tile + i, mixture);
    const Weights weights(tile + i, mixture,
                          [&](size_t k, size_t half) { return terms.densities[k][half]; });
    Floats effect = {}, changed = {};
    for (size_t k = 0; k < mixture.size; ++k) {
      const Floats noise = 1.0f / (terms.variance[k] + mixture.width);
      for (size_t half = 0; half < 2; ++half) {
        const Floats posterior = weights.prior[k][half] * terms.densities[k][half];
        if (k > 0) changed += posterior;
        const Floats mean = half ? -terms.mean[k] : terms.mean[k];
        effect += posterior * (terms.z - noise * (terms.z - mean));
      }
    }
    const Floats rate =
        with_rates ? log_local_fdr(terms, mixture, weights.prior, changed) : Floats{};
    store(out + kLogLocalFdr * kTile + i, rate * kToNatural);
    store(out + kMean * kTile + i, effect / weights.totals[1] * terms.sign);
    weights.write_likelihood(terms.highest, out + i);
  }
}

}  // namespace
}  // namespace mvrfast
