// Newton's method on the Gaussian variational bound of the likelihood (Hall, Ormerod and Wand
// 2011), which is concave. docs/counts.md has the equations.
#include "count_fit.hpp"

#include <cmath>
#include <vector>

#include "memory.hpp"

namespace mvrfast {
namespace {

// The rows of a design, without their zeros.
struct SparseRows {
  struct Entry {
    size_t column;
    double value;
  };

  SparseRows(const Matrix& design, const int32_t* order) : starts{0} {
    for (size_t position = 0; position < design.n_rows; ++position) {
      const double* row = design.row(order[position]);
      for (size_t j = 0; j < design.n_columns; ++j) {
        if (row[j] != 0) entries.push_back({j, row[j]});
      }
      starts.push_back(entries.size());
    }
  }

  std::vector<Entry> entries;
  std::vector<size_t> starts;
};

// Weighted least squares by the normal equations. A column that the others explain is left out.
class Projection {
 public:
  Projection(const SparseRows& rows, size_t n_columns)
      : rows_(rows), p_(n_columns), gram_(p_ * p_), diagonal_(p_), solution_(p_) {}

  // Writes the fitted values of scores / weights.
  void fit(const std::vector<double>& weights, const std::vector<double>& scores,
           std::vector<double>& fitted) {
    accumulate(weights, scores);
    solve();
    for (size_t i = 0; i < fitted.size(); ++i) {
      fitted[i] = 0;
      for (size_t a = rows_.starts[i]; a < rows_.starts[i + 1]; ++a) {
        fitted[i] += rows_.entries[a].value * solution_[rows_.entries[a].column];
      }
    }
  }

 private:
  static constexpr double kRedundant = 1e-12;

  void accumulate(const std::vector<double>& weights, const std::vector<double>& scores) {
    std::fill(gram_.begin(), gram_.end(), 0.0);
    std::fill(solution_.begin(), solution_.end(), 0.0);
    for (size_t i = 0; i < weights.size(); ++i) {
      for (size_t a = rows_.starts[i], end = rows_.starts[i + 1]; a < end; ++a) {
        const auto [column, value] = rows_.entries[a];
        solution_[column] += value * scores[i];
        for (size_t b = a; b < end; ++b) {
          gram_[column * p_ + rows_.entries[b].column] +=
              weights[i] * value * rows_.entries[b].value;
        }
      }
    }
    for (size_t j = 0; j < p_; ++j) diagonal_[j] = gram_[j * p_ + j];
  }

  // Gaussian elimination on the upper triangle.
  void solve() {
    for (size_t j = 0; j < p_; ++j) {
      const double* upper = &gram_[j * p_];
      diagonal_[j] = upper[j] > kRedundant * diagonal_[j] ? 1 / upper[j] : 0;
      for (size_t k = j + 1; k < p_; ++k) {
        const double factor = upper[k] * diagonal_[j];
        if (factor == 0) continue;
        for (size_t l = k; l < p_; ++l) gram_[k * p_ + l] -= factor * upper[l];
        solution_[k] -= factor * solution_[j];
      }
    }
    for (size_t j = p_; j-- > 0;) {
      for (size_t k = j + 1; k < p_; ++k) solution_[j] -= gram_[j * p_ + k] * solution_[k];
      solution_[j] *= diagonal_[j];
    }
  }

  const SparseRows& rows_;
  const size_t p_;
  std::vector<double> gram_, diagonal_, solution_;
};

// One count, and the posterior mean of its Poisson mean.
struct Count {
  double observed, log_rate, sample_weight;
  // For large counts the two are nearly equal, so their difference is kept as well.
  double mean, excess;
  // Where the design would give `mean`, and how fast that moves with log(mean).
  double implied, slope;

  void linearize(double variance) {
    const double posterior = variance / (1 + variance * mean);
    const double log_ratio = excess == 0 ? 0 : std::log(mean / observed);
    implied = log_rate + log_ratio - variance * excess - posterior / 2;
    slope = 1 + mean * (variance + posterior * posterior / 2);
  }

  double weight() const { return mean / slope; }
  double working() const { return implied + excess * slope / mean; }

  // Rises are taken in the mean and falls in its inverse, so that neither overshoots.
  void move_to(double fitted) {
    const double step = (fitted - implied) / slope;
    const double factor = step > 0 ? 1 + step : 1 / (1 - step);
    excess -= mean * step * std::min(factor, 1.0);
    mean *= factor;
  }

  double deviance(double variance) const {
    const double shrinkage = 1 / (1 + variance * mean);
    const double ratio = excess / mean;
    const double log_ratio = ratio > -0.5 ? std::log1p(ratio) : std::log(observed / mean);
    return 2 * (observed * log_ratio - excess) + variance * excess * excess +
           (observed * variance + 1) * shrinkage - std::log(shrinkage);
  }
};

// One feature at a time. Its vectors follow the problem's order of samples.
class CountRegression {
 public:
  CountRegression(const CountProblem& problem, const SparseRows& rows)
      : problem_(problem),
        projection_(rows, problem.design.n_columns),
        counts_(problem.design.n_rows),
        weights_(counts_.size()),
        scores_(counts_.size()),
        fitted_(counts_.size()) {}

  void fit(size_t feature, const CountOutput& out, Job& job) {
    start(feature);
    for (int k = 0; k < kMostSteps && improve() > kSettled; ++k) {
      if (problem_.design.n_columns >= 64) job.checkpoint();
    }
    double deviance = 0;
    for (size_t i = 0; i < counts_.size(); ++i) {
      Count& count = counts_[i];
      deviance += count.sample_weight * count.deviance(variance_);
      if (!out.working) continue;
      const size_t at = problem_.order[i] * problem_.rates.n_columns + feature;
      count.linearize(variance_);
      out.working[at] = count.sample_weight > 0 ? count.working() : std::nan("");
      out.weights[at] = count.weight();
    }
    out.deviance[feature] = deviance;
  }

 private:
  static constexpr int kMostSteps = 200;
  // After a step this short, the error of the log means is about its square.
  static constexpr double kSettled = 1e-4;

  void start(size_t feature) {
    variance_ = problem_.variances[feature];
    const size_t column = problem_.exposures.n_columns > 1 ? feature : 0;
    for (size_t i = 0; i < counts_.size(); ++i) {
      const int32_t sample = problem_.order[i];
      const double given = problem_.rates.row(sample)[feature];
      const double rate = std::isnan(given) ? 1 : given;
      const double observed = rate * problem_.exposures.row(sample)[column];
      const double weight = std::isnan(given) ? 0 : problem_.sample_weights[sample];
      counts_[i] = {observed, std::log(rate), weight, observed, 0, 0, 0};
    }
  }

  // Returns the largest distance of a log mean from the fit.
  double improve() {
    for (size_t i = 0; i < counts_.size(); ++i) {
      Count& count = counts_[i];
      count.linearize(variance_);
      weights_[i] = count.sample_weight * count.weight();
      scores_[i] = weights_[i] * count.implied + count.sample_weight * count.excess;
    }
    projection_.fit(weights_, scores_, fitted_);
    double longest = 0;
    for (size_t i = 0; i < counts_.size(); ++i) {
      if (counts_[i].sample_weight == 0) continue;
      longest = std::max(longest, std::abs(fitted_[i] - counts_[i].implied) / counts_[i].slope);
      counts_[i].move_to(fitted_[i]);
    }
    return longest;
  }

  const CountProblem& problem_;
  Projection projection_;
  double variance_ = 0;
  std::vector<Count> counts_;
  std::vector<double> weights_, scores_, fitted_;
};

}  // namespace

void fit_counts(const CountProblem& problem, const CountOutput& out, Job& job) {
  constexpr size_t kFeaturesPerTask = 1024;
  const size_t n = problem.design.n_rows, p = problem.design.n_columns;
  const size_t n_features = problem.rates.n_columns;
  const size_t n_tasks = (n_features + kFeaturesPerTask - 1) / kFeaturesPerTask;
  require_memory("the fit of the counts", 8.0 * p * (2 * n + job.n_threads(n_tasks) * p));
  const SparseRows rows(problem.design, problem.order);

  job.expect(n_tasks);
  job.run(n_tasks, [&](size_t task) {
    const size_t first = task * kFeaturesPerTask;
    CountRegression regression(problem, rows);
    job.each(std::min(kFeaturesPerTask, n_features - first), n * (50 + p * p),
             [&](size_t offset) { regression.fit(first + offset, out, job); });
    job.advance();
  });
}

}  // namespace mvrfast
