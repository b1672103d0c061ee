// Newton's method on the Gaussian variational bound of the likelihood, which is concave.
// docs/counts.md has the equations.
#include "count_fit.hpp"

#include <vector>

#include "dispatch.hpp"

namespace mvrfast {
namespace {

// The rows of a design in the problem's order, without their zeros.
struct SparseRows {
  explicit SparseRows(const CountProblem& problem) : starts{0} {
    for (size_t position = 0; position < problem.design.n_rows; ++position) {
      const double* row = problem.design.row(problem.order[position]);
      for (size_t j = 0; j < problem.design.n_columns; ++j) {
        if (row[j] == 0) continue;
        columns.push_back(j);
        entries.push_back(row[j]);
      }
      starts.push_back(entries.size());
    }
  }

  std::vector<size_t> starts, columns;
  std::vector<double> entries;
};

// Fits kCountRun features at a time.
class CountRegression {
 public:
  CountRegression(const CountProblem& problem, const SparseRows& rows)
      : problem_(problem),
        n_(problem.design.n_rows),
        p_(problem.design.n_columns),
        by_feature_(kCountFields * kCountRun),
        by_sample_(n_ * kCountRows * kCountRun),
        scratch_((2 + p_) * p_ * kCountRun),
        run_{n_,
             p_,
             rows.starts.data(),
             rows.columns.data(),
             rows.entries.data(),
             problem.tolerance,
             by_feature_.data(),
             by_sample_.data(),
             scratch_.data()} {}

  void fit(size_t first, const CountOutput& out, Job& job) {
    constexpr int kMostSteps = 200;
    const auto advance = active_loops().advance_counts;
    read(first);
    advance(run_, kStartCounts);
    for (int k = 0; k < kMostSteps && !settled(); ++k) {
      if (p_ >= 64) job.checkpoint();
      advance(run_, kImproveCounts);
    }
    advance(run_, kFinishCounts);
    write(first, out);
  }

 private:
  double* field(CountField which) { return &by_feature_[which * kCountRun]; }
  double* row(CountRow which, size_t i) {
    return &by_sample_[(i * kCountRows + which) * kCountRun];
  }

  bool settled() {
    return *std::max_element(field(kError), field(kError) + kCountRun) <= problem_.tolerance;
  }

  // The last run is filled up with copies of the last feature.
  void read(size_t first) {
    const size_t last = problem_.rates.n_columns - 1;
    const bool by_feature = problem_.exposures.n_columns > 1;
    for (size_t lane = 0; lane < kCountRun; ++lane) {
      field(kVariance)[lane] = problem_.variances[std::min(first + lane, last)];
    }
    for (size_t i = 0; i < n_; ++i) {
      const int32_t sample = problem_.order[i];
      for (size_t lane = 0; lane < kCountRun; ++lane) {
        const size_t feature = std::min(first + lane, last);
        const double given = problem_.rates.row(sample)[feature];
        const double rate = std::isnan(given) ? 1 : given;
        row(kLogRate, i)[lane] = rate;
        row(kObserved, i)[lane] = rate * problem_.exposures.row(sample)[by_feature ? feature : 0];
        row(kWeight, i)[lane] = std::isnan(given) ? 0 : problem_.sample_weights[sample];
      }
    }
  }

  void write(size_t first, const CountOutput& out) {
    const size_t n_features = problem_.rates.n_columns;
    const size_t n_lanes = std::min(kCountRun, n_features - first);
    std::copy_n(field(kDeviance), n_lanes, out.deviance + first);
    std::copy_n(field(kSquares), n_lanes, out.squares + first);
    for (size_t i = 0; out.working && i < n_; ++i) {
      const size_t at = problem_.order[i] * n_features + first;
      std::copy_n(row(kSlope, i), n_lanes, out.weights + at);
      for (size_t lane = 0; lane < n_lanes; ++lane) {
        out.working[at + lane] = row(kWeight, i)[lane] > 0 ? row(kImplied, i)[lane] : std::nan("");
      }
    }
  }

  const CountProblem& problem_;
  const size_t n_, p_;
  Aligned<double> by_feature_, by_sample_, scratch_;
  const CountRun run_;
};

}  // namespace

void fit_counts(const CountProblem& problem, const CountOutput& out, Job& job) {
  constexpr size_t kRunsPerTask = 128;
  const size_t n = problem.design.n_rows, p = problem.design.n_columns;
  const size_t n_runs = (problem.rates.n_columns + kCountRun - 1) / kCountRun;
  const size_t n_tasks = (n_runs + kRunsPerTask - 1) / kRunsPerTask;
  const double per_thread = 8.0 * kCountRun * (n * kCountRows + (2.0 + p) * p);
  require_memory("the fit of the counts", 16.0 * n * p + job.n_threads(n_tasks) * per_thread);
  const SparseRows rows(problem);

  job.expect(n_tasks);
  job.run(n_tasks, [&](size_t task) {
    const size_t first = task * kRunsPerTask;
    CountRegression regression(problem, rows);
    job.each(std::min(kRunsPerTask, n_runs - first), kCountRun * n * (50 + p * p),
             [&](size_t offset) { regression.fit((first + offset) * kCountRun, out, job); });
    job.advance();
  });
}

}  // namespace mvrfast
