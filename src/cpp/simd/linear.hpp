// Inner loops of least squares on a sparse design, with a feature in each lane.
//
// A block's random effect is a column with a penalty, as in Henderson's equations. If whitening
// keeps the share k of the precision of a block's mean, that penalty is k / (1 - k) times the
// block's weight, and a whitened row is the row with 1 / (1 + sqrt(k)) in the block's column.
#pragma once

#include "simd/logarithm.hpp"
#include "simd/normal_equations.hpp"

namespace mvrfast {
namespace {

class LinearLanes {
 public:
  LinearLanes(const LinearRun& run, size_t lane)
      : run_(run),
        lane_(lane),
        design_(run.equations.design),
        equations_(run.equations, lane),
        solution_(by_column(kSolution)),
        scratch_(by_column(kScratch)) {}

  void fit() const {
    // What is left of a column below these shares of its own size and of the weights is rounding.
    constexpr double kOfItself = 1e-11, kOfWeights = 1e-16;
    Doubles df = {}, total = {}, heaviest = {}, log_determinant = {};
    equations_.clear();
    equations_.clear(solution_);
    for (size_t i = 0; i < design_.n_rows; ++i) {
      const auto seen = load(value(i)) == load(value(i));
      const Doubles y = seen ? load(value(i)) : Doubles{}, w = seen ? load(weight(i)) : Doubles{};
      store(value(i), y);
      store(weight(i), w);
      df += seen ? splat(1.0) : Doubles{};
      total += w * y * y;
      heaviest = w > heaviest ? w : heaviest;
      equations_.add_sample(i, w);
      NormalLanes::add_row(design_, i, w * y, solution_);
    }
    for (size_t b = 0; b < run_.n_blocks; ++b) penalize(run_.block_columns[b], df, log_determinant);
    equations_.eliminate(kOfItself, heaviest * kOfWeights);
    for (size_t j = 0; j < run_.equations.pattern.n_rows; ++j) {
      const auto kept = equations_.inverse(j) > 0.0;
      df -= kept ? splat(1.0) : Doubles{};
      if (run_.n_blocks) log_determinant -= log_of(kept ? equations_.inverse(j) : splat(1.0));
    }
    equations_.solve(solution_);
    refine();
    const Doubles sum = squares();
    store(by_feature(kResidualSquares), df > 0.0 ? sum : Doubles{});
    store(by_feature(kResidualDf), df);
    store(by_feature(kTotalSquares), total);
    store(by_feature(kLogDeterminant), log_determinant);
    for (size_t k = 0; k < run_.contrasts.n_rows; ++k) estimate(k);
    for (size_t i = 0; run_.with_residuals && i < design_.n_rows; ++i) whiten(i);
  }

 private:
  double* value(size_t i) const { return run_.by_sample + 2 * i * kRun + lane_; }
  double* weight(size_t i) const { return value(i) + kRun; }
  double* by_feature(size_t field) const { return run_.by_feature + field * kRun + lane_; }
  double* by_column(LinearVector which, size_t j = 0) const {
    return run_.by_column + (which * run_.equations.pattern.n_rows + j) * kRun + lane_;
  }
  Doubles residual(size_t i) const {
    return -NormalLanes::dot(design_, i, solution_, -load(value(i)));
  }

  void penalize(size_t j, Doubles& df, Doubles& log_determinant) const {
    const Doubles sum = load(equations_.diagonal(j)), variance = 1.0 + run_.block_variance * sum;
    const double scale = run_.between_scale * run_.between_scale;
    const auto seen = sum > 0.0;
    const Doubles penalty =
        seen ? sum * scale / (run_.block_variance * sum + (1.0 - scale)) : Doubles{};
    store(by_column(kPenalty, j), penalty);
    store(by_column(kWhitening, j), 1.0 / (1.0 + divider_sqrt(scale / variance)));
    store(by_column(kBlockVariance, j), seen ? 1.0 / (sum + penalty) : Doubles{});
    add(equations_.diagonal(j), penalty);
    if (scale > 0) df += seen ? splat(1.0) : Doubles{};
    log_determinant += log_of(seen ? variance / (sum + penalty) : splat(1.0));
  }

  // Normal equations lose digits, which one more solve for the residuals wins back.
  void refine() const {
    equations_.clear(scratch_);
    for (size_t i = 0; i < design_.n_rows; ++i) {
      NormalLanes::add_row(design_, i, load(weight(i)) * residual(i), scratch_);
    }
    for (size_t b = 0; b < run_.n_blocks; ++b) {
      const size_t j = run_.block_columns[b];
      add(scratch_ + j * kRun, -load(by_column(kPenalty, j)) * load(solution_ + j * kRun));
    }
    equations_.solve(scratch_);
    for (size_t j = 0; j < run_.equations.pattern.n_rows; ++j) {
      add(solution_ + j * kRun, load(scratch_ + j * kRun));
    }
    equations_.clear(scratch_);
  }

  // Leaves the residuals in place of the values.
  Doubles squares() const {
    Doubles sum = {};
    for (size_t i = 0; i < design_.n_rows; ++i) {
      const Doubles left = residual(i);
      store(value(i), left);
      sum += load(weight(i)) * left * left;
    }
    for (size_t b = 0; b < run_.n_blocks; ++b) {
      const size_t j = run_.block_columns[b];
      sum += load(by_column(kPenalty, j)) * load(solution_ + j * kRun) * load(solution_ + j * kRun);
    }
    return sum;
  }

  void estimate(size_t k) const {
    // A contrast cannot be estimated if more than this share of its square lies where no sample is.
    constexpr double kUndetermined = 1e-13;
    const SparseRows& rows = run_.contrasts;
    double size = 0;
    for (int64_t a = rows.starts[k]; a < rows.starts[k + 1]; ++a) {
      size += rows.entries[a] * rows.entries[a];
    }
    Doubles lost;
    NormalLanes::add_row(rows, k, splat(1.0), scratch_);
    const Doubles variance = equations_.variance(scratch_, run_.contrast_reach, k, lost);
    const Doubles effect = NormalLanes::dot(rows, k, solution_, Doubles{});
    const auto known = lost <= kUndetermined * size;
    store(by_feature(kLinearFields + 2 * k), known ? effect : splat(__builtin_nan("")));
    store(by_feature(kLinearFields + 2 * k + 1), known ? variance : splat(__builtin_nan("")));
  }

  // Leaves the whitened residual in place of the plain one, and any leverage in that of the weight.
  void whiten(size_t i) const {
    const Doubles w = load(weight(i)), none = splat(__builtin_nan(""));
    const size_t j = run_.n_blocks ? run_.block_columns[run_.blocks[i]] : 0;
    const Doubles part = run_.n_blocks ? load(by_column(kWhitening, j)) : splat(1.0);
    const Doubles left = load(value(i)) + (1.0 - part) * load(solution_ + j * kRun);
    store(value(i), w > 0.0 ? left * divider_sqrt(w) : none);
    if (!run_.sample_reach.n_rows) return;
    Doubles lost;
    NormalLanes::add_row(design_, i, splat(1.0), scratch_);
    if (run_.n_blocks) store(scratch_ + j * kRun, part);
    Doubles variance = equations_.variance(scratch_, run_.sample_reach, i, lost);
    if (run_.n_blocks) variance -= part * part * load(by_column(kBlockVariance, j));
    store(weight(i), w > 0.0 ? w * variance : none);
  }

  const LinearRun& run_;
  const size_t lane_;
  const SparseRows design_;
  const NormalLanes equations_;
  double *const solution_, *const scratch_;
};

void fit_linear(const LinearRun& run) {
  for (size_t lane = 0; lane < kRun; lane += kWidth<double>) LinearLanes(run, lane).fit();
}

}  // namespace
}  // namespace mvrfast
