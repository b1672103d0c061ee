// Inner loops of likelihoods and densities that are sums over features. Feature i goes to partial
// sum i % kRun, and nothing is fused, so all instruction sets give the same bits.
#pragma once

#include "simd/logarithm.hpp"

namespace mvrfast {
namespace {

// Adds up the N vectors that terms(i, out) gives for the features from i on. Their number is a
// multiple of kRun.
template <size_t N, class Terms>
MVRFAST_INLINE void sum_over(size_t n_features, double* sums, Terms terms) {
  double partial[N][kRun];
  for (size_t lane = 0; lane < kRun; lane += kWidth<double>) {
    Doubles totals[N] = {}, found[N];
    for (size_t i = lane; i < n_features; i += kRun) {
      terms(i, found);
      MVRFAST_UNROLL
      for (size_t k = 0; k < N; ++k) totals[k] += found[k];
    }
    for (size_t k = 0; k < N; ++k) store(partial[k] + lane, totals[k]);
  }
  for (size_t k = 0; k < N; ++k) {
    sums[k] = 0;
    for (size_t lane = 0; lane < kRun; ++lane) sums[k] += partial[k][lane];
  }
}

void add_products(const double* rows, const double* weights, size_t n_rows, double* sums,
                  double* products) {
  for (size_t k = 0; k < n_rows; ++k) {
    for (size_t lane = 0; lane < kRun; lane += kWidth<double>) {
      Doubles weighted[kTile / kRun], sum = {};
      MVRFAST_UNROLL
      for (size_t i = 0; i < kTile / kRun; ++i) {
        weighted[i] = load(rows + k * kTile + i * kRun + lane) * load(weights + i * kRun + lane);
        sum += weighted[i];
      }
      add(sums + k * kRun + lane, sum);
      for (size_t j = 0; products && j <= k; ++j) {
        Doubles product = {};
        MVRFAST_UNROLL
        for (size_t i = 0; i < kTile / kRun; ++i) {
          product += weighted[i] * load(rows + j * kTile + i * kRun + lane);
        }
        add(products + (k * n_rows + j) * kRun + lane, product);
      }
    }
  }
}

void share_ratios(const float* densities, const double* shares, size_t size, double* ratios) {
  using Halved = float __attribute__((vector_size(kBytes / 2)));
  for (size_t i = 0; i < kTile; i += kWidth<double>) {
    Doubles total = {};
    for (size_t k = 0; k < size; ++k) {
      Halved narrow;
      __builtin_memcpy(&narrow, densities + k * kTile + i, sizeof narrow);
      store(ratios + k * kTile + i, __builtin_convertvector(narrow, Doubles));
      total += load(ratios + k * kTile + i) * shares[k];
    }
    total = 1.0 / total;
    for (size_t k = 0; k < size; ++k) {
      store(ratios + k * kTile + i, load(ratios + k * kTile + i) * total);
    }
  }
}

void sum_width_terms(const WidthTerms& given, double* sums) {
  sum_over<6>(given.size, sums, [&](size_t i, Doubles* out) {
    const Doubles df = load(given.df + i), square = load(given.squares + i) / given.width;
    const Doubles ratio = square / df, wide = square / given.changed_divisor;
    const double power = given.changed_df + 1;
    const Doubles unchanged =
        given.log_unchanged - load(given.constants + i) - (df + 1.0) * 0.5 * log_of(1.0 + ratio);
    const Doubles gap = given.log_changed - power / 2 * log_of(1.0 + wide) - unchanged;
    const Doubles lesser = exp_of(gap > 0.0 ? -gap : gap);
    const Doubles changed = (gap > 0.0 ? splat(1.0) : lesser) / (1.0 + lesser);
    const Doubles pull = (df + 1.0) * ratio / (1.0 + ratio), weight = load(given.weights + i);
    const Doubles in_width = (pull - 1.0 + changed * (power * wide / (1.0 + wide) - pull)) * 0.5;
    const Doubles in_share = (changed - given.share) * given.share_slope;
    out[0] = weight * (unchanged + (gap > 0.0 ? gap : Doubles{}) + log_of(1.0 + lesser));
    out[1] = weight * in_width;
    out[2] = weight * in_share;
    out[3] = out[1] * in_width;
    out[4] = out[1] * in_share;
    out[5] = out[2] * in_share;
  });
}

void sum_bumps(const Bumps& bumps, double place, bool for_width, double* sums) {
  sum_over<4>(bumps.size, sums, [&](size_t i, Doubles* out) {
    const Doubles offset = load(bumps.effects + i) - place, root = load(bumps.inverse_sds + i);
    const Doubles square = min(offset * root * (offset * root), splat(200.0));
    out[0] = exp_of(square * -0.5) * (for_width ? root * root : root);
    out[1] = out[0] * root * root;
    out[2] = (for_width ? out[0] : out[1]) * square;
    out[3] = out[1] * offset;
  });
}

}  // namespace
}  // namespace mvrfast
