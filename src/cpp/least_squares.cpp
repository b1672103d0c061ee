// Samples enter a triangle one by one, by Givens rotations. One that the earlier samples can
// predict leaves a reduced residual, which does not depend on how the design's columns are coded.
#include "least_squares.hpp"

#include <cmath>
#include <limits>
#include <numeric>

#include "memory.hpp"

namespace mvrfast {
namespace {

constexpr double kNaN = std::numeric_limits<double>::quiet_NaN();
// In an orthonormal design, what is left of an entry below this is rounding error.
constexpr double kNegligible = 1e-8;
// A contrast cannot be estimated if more than this share of it lies where no sample does.
constexpr double kUndetermined = 1e-7;

double dot(const double* a, const double* b, size_t n) {
  return std::inner_product(a, a + n, b, 0.0);
}

void subtract(double* a, double factor, const double* b, size_t n) {
  for (size_t j = 0; j < n; ++j) a[j] -= factor * b[j];
}

// All that a fit takes from a feature's weights, of which those of missing values are 0.
class Factorization {
 public:
  Factorization(const LinearProblem& problem, bool with_leverages)
      : problem_(problem),
        n_(problem.basis.n_rows),
        p_(problem.basis.n_columns),
        with_leverages_(with_leverages),
        roots_(n_),
        block_weights_(n_),
        block_shrinkage_(n_),
        block_sums_(problem.errors.blocks ? n_ * p_ : 0),
        design_(n_ * p_),
        triangle_(p_ * p_),
        ends_(n_),
        absorbed_(n_),
        solved_(problem.contrasts.n_rows * p_),
        unscaled_(problem.contrasts.n_rows),
        directions_(problem.tested.n_rows * p_),
        n_directions_(problem.test_sizes.size()),
        leverages_(n_),
        row_(2 * p_),
        projections_(p_) {}

  void build(const std::vector<double>& weights, Job& job) {
    weigh(weights);
    for (size_t i = 0; i < n_; ++i) {
      std::copy_n(problem_.basis.row(i), p_, &design_[i * p_]);
    }
    whiten(design_.data(), p_);
    triangularize(job);
    solve_contrasts();
    span_tests();
    for (size_t i = 0; with_leverages_ && i < n_; ++i) {
      solve(&design_[i * p_], row_.data());
      leverages_[i] = dot(row_.data(), row_.data(), p_);
    }
  }

  // `y` has 0 for what is missing, and is overwritten.
  void fit(double* y, size_t feature, const LinearOutput& out) {
    const size_t stride = problem_.values.n_columns;
    double total = 0, squares = 0;
    for (size_t i = 0; i < n_; ++i) total += roots_[i] * y[i] * roots_[i] * y[i];
    whiten(y, 1);
    double* z = projections_.data();
    std::fill_n(z, p_, 0.0);
    for (size_t position = 0, r = 0; position < n_; ++position) {
      double left = y[problem_.order[position]];
      for (; r < ends_[position]; ++r) {
        const auto [column, cos, sin] = rotations_[r];
        const double upper = z[column];
        z[column] = cos * upper + sin * left;
        left = cos * left - sin * upper;
      }
      if (!absorbed_[position]) squares += left * left;
      if (out.reduced) out.reduced[position * stride + feature] = absorbed_[position] ? kNaN : left;
    }
    out.squares[feature] = df_ > 0 ? squares : 0;
    out.df[feature] = df_;
    out.total[feature] = total;
    out.log_determinant[feature] = log_determinant_;

    for (size_t k = 0; k < unscaled_.size(); ++k) {
      out.unscaled[k * stride + feature] = unscaled_[k];
      out.effects[k * stride + feature] =
          std::isnan(unscaled_[k]) ? kNaN : dot(&solved_[k * p_], z, p_);
    }
    for (size_t t = 0, first = 0; t < n_directions_.size(); first += problem_.test_sizes[t++]) {
      double between = 0;
      for (size_t k = first; k < first + n_directions_[t]; ++k) {
        const double score = dot(&directions_[k * p_], z, p_);
        between += score * score;
      }
      out.between[t * stride + feature] = between;
      out.between_df[t * stride + feature] = static_cast<double>(n_directions_[t]);
    }
    if (out.residuals) write_residuals(y, feature, out);
  }

 private:
  struct Rotation {
    size_t column;
    double cos, sin;
  };

  double pivot(size_t j) const { return triangle_[j * p_ + j]; }

  void weigh(const std::vector<double>& weights) {
    const ErrorModel& errors = problem_.errors;
    df_ = log_determinant_ = 0;
    for (size_t i = 0; i < n_; ++i) roots_[i] = std::sqrt(weights[i]);
    if (!errors.blocks) return;
    std::fill(block_weights_.begin(), block_weights_.end(), 0.0);
    for (size_t position = 0; position < n_; ++position) {
      const int32_t i = problem_.order[position];
      block_weights_[errors.blocks[i]] += weights[i];
    }
    for (size_t b = 0; b < n_; ++b) {
      if (block_weights_[b] == 0) continue;
      const double variance = 1 + errors.block_variance * block_weights_[b];
      block_shrinkage_[b] = (1 - errors.between_scale / std::sqrt(variance)) / block_weights_[b];
      log_determinant_ += std::log(variance);
      if (errors.between_scale == 0) --df_;
    }
  }

  // Makes the errors of samples by `width` values uncorrelated, and equal in variance.
  void whiten(double* values, size_t width) {
    if (const int32_t* blocks = problem_.errors.blocks) {
      std::fill_n(block_sums_.begin(), n_ * width, 0.0);
      for (size_t position = 0; position < n_; ++position) {
        const int32_t i = problem_.order[position];
        subtract(&block_sums_[blocks[i] * width], -roots_[i] * roots_[i], values + i * width,
                 width);
      }
      for (size_t i = 0; i < n_; ++i) {
        subtract(values + i * width, block_shrinkage_[blocks[i]], &block_sums_[blocks[i] * width],
                 width);
      }
    }
    for (size_t i = 0; i < n_; ++i) {
      for (size_t j = 0; j < width; ++j) values[i * width + j] *= roots_[i];
    }
  }

  void triangularize(Job& job) {
    std::fill(triangle_.begin(), triangle_.end(), 0.0);
    rotations_.clear();
    double* lower = row_.data();
    const double negligible = kNegligible * *std::max_element(roots_.begin(), roots_.end());
    for (size_t position = 0; position < n_; ++position) {
      if (p_ >= 256) job.checkpoint();
      const int32_t i = problem_.order[position];
      bool absorbed = roots_[i] == 0;
      std::copy_n(&design_[i * p_], p_, lower);
      for (size_t j = 0; j < p_ && !absorbed; ++j) {
        if (lower[j] == 0) continue;
        double* upper = &triangle_[j * p_];
        if (upper[j] == 0 && std::abs(lower[j]) < negligible) continue;
        absorbed = upper[j] == 0;
        const double length = std::sqrt(upper[j] * upper[j] + lower[j] * lower[j]);
        const double cos = upper[j] / length, sin = lower[j] / length;
        for (size_t k = j; k < p_; ++k) {
          const double above = upper[k];
          upper[k] = cos * above + sin * lower[k];
          lower[k] = cos * lower[k] - sin * above;
        }
        rotations_.push_back({j, cos, sin});
      }
      absorbed_[position] = absorbed;
      ends_[position] = rotations_.size();
      df_ += !absorbed;
    }
    for (size_t j = 0; problem_.errors.blocks && j < p_; ++j) {
      if (pivot(j) > 0) log_determinant_ += 2 * std::log(pivot(j));
    }
  }

  // Solves R'u = c. `u` has twice the length: its second half gets what R has no rows for.
  void solve(const double* c, double* u) const {
    std::copy_n(c, p_, u);
    std::fill_n(u + p_, p_, 0.0);
    for (size_t j = 0; j < p_; ++j) {
      if (u[j] == 0) continue;
      if (pivot(j) == 0) {
        std::swap(u[j], u[p_ + j]);
      } else {
        u[j] /= pivot(j);
        subtract(u + j + 1, u[j], triangle_.data() + j * p_ + j + 1, p_ - j - 1);
      }
    }
  }

  bool is_determined(const double* c, const double* u) const {
    return dot(u + p_, u + p_, p_) <= kUndetermined * kUndetermined * dot(c, c, p_);
  }

  void solve_contrasts() {
    double* u = row_.data();
    for (size_t k = 0; k < unscaled_.size(); ++k) {
      solve(problem_.contrasts.row(k), u);
      std::copy_n(u, p_, &solved_[k * p_]);
      unscaled_[k] = is_determined(problem_.contrasts.row(k), u) ? dot(u, u, p_) : kNaN;
    }
  }

  // Finds orthonormal directions for those combinations of each test's rows that are determined.
  void span_tests() {
    double* u = row_.data();
    for (size_t t = 0, first = 0; t < n_directions_.size(); first += problem_.test_sizes[t++]) {
      size_t& count = n_directions_[t] = 0;
      lost_.clear();
      for (size_t k = first; k < first + problem_.test_sizes[t]; ++k) {
        solve(problem_.tested.row(k), u);
        for (size_t at = 0; at < lost_.size(); at += 2 * p_) {
          subtract(u, dot(u + p_, &lost_[at + p_], p_), &lost_[at], 2 * p_);
        }
        if (!is_determined(problem_.tested.row(k), u)) {
          const double length = std::sqrt(dot(u + p_, u + p_, p_));
          for (size_t j = 0; j < 2 * p_; ++j) lost_.push_back(u[j] / length);
          continue;
        }
        for (size_t d = first; d < first + count; ++d) {
          subtract(u, dot(u, &directions_[d * p_], p_), &directions_[d * p_], p_);
        }
        const double length = std::sqrt(dot(u, u, p_));
        for (size_t j = 0; j < p_; ++j) directions_[(first + count) * p_ + j] = u[j] / length;
        ++count;
      }
    }
  }

  void write_residuals(const double* y, size_t feature, const LinearOutput& out) {
    double* coefficients = row_.data();
    for (size_t j = p_; j-- > 0;) {
      const double known = dot(triangle_.data() + j * p_ + j + 1, coefficients + j + 1, p_ - j - 1);
      coefficients[j] = pivot(j) > 0 ? (projections_[j] - known) / pivot(j) : 0;
    }
    for (size_t i = 0; i < n_; ++i) {
      const size_t at = i * problem_.values.n_columns + feature;
      out.residuals[at] = roots_[i] > 0 ? y[i] - dot(&design_[i * p_], coefficients, p_) : kNaN;
      if (out.leverages) out.leverages[at] = roots_[i] > 0 ? leverages_[i] : kNaN;
    }
  }

  const LinearProblem& problem_;
  const size_t n_, p_;
  const bool with_leverages_;
  double df_ = 0, log_determinant_ = 0;
  std::vector<double> roots_, block_weights_, block_shrinkage_, block_sums_, design_, triangle_;
  std::vector<Rotation> rotations_;
  std::vector<size_t> ends_;  // of each position's rotations
  std::vector<char> absorbed_;
  std::vector<double> solved_, unscaled_, directions_;
  std::vector<size_t> n_directions_;
  std::vector<double> leverages_, row_, projections_, lost_;
};

}  // namespace

void least_squares(const LinearProblem& problem, const LinearOutput& out, Job& job) {
  constexpr size_t kFeaturesPerTask = 2048;
  const size_t n = problem.basis.n_rows, p = problem.basis.n_columns;
  const size_t n_features = problem.values.n_columns;
  const size_t n_tasks = (n_features + kFeaturesPerTask - 1) / kFeaturesPerTask;
  const ErrorModel& errors = problem.errors;
  require_memory("the linear fit", 2.0 * job.n_threads(n_tasks) * 8 * p * (5 * n + 4 * p));

  job.expect(n_tasks);
  job.run(n_tasks, [&](size_t task) {
    const size_t first = task * kFeaturesPerTask;
    // Most features have no gaps, and share their weights.
    Factorization complete(problem, out.leverages), gappy(problem, out.leverages);
    std::vector<double> y(n), weights(n), complete_weights, gappy_weights;
    job.each(std::min(kFeaturesPerTask, n_features - first), n * p * p, [&](size_t offset) {
      const size_t feature = first + offset;
      bool has_gaps = false;
      for (size_t i = 0; i < n; ++i) {
        y[i] = problem.values.row(i)[feature];
        weights[i] = errors.sample_weights[i];
        if (errors.value_weights) weights[i] *= errors.value_weights[i * n_features + feature];
        if (std::isnan(y[i])) y[i] = weights[i] = 0, has_gaps = true;
      }
      Factorization& factorization = has_gaps ? gappy : complete;
      std::vector<double>& built_for = has_gaps ? gappy_weights : complete_weights;
      if (weights != built_for) factorization.build(built_for = weights, job);
      factorization.fit(y.data(), feature, out);
    });
    job.advance();
  });
}

}  // namespace mvrfast
