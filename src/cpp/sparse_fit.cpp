#include "sparse_fit.hpp"

#include "dispatch.hpp"
#include "sparse_design.hpp"

namespace mvrfast {
namespace {

// What all features share.
struct Plan {
  Plan(const SparseProblem& problem, bool with_leverages, Job& job)
      : pattern(problem.design, problem.n_columns, job),
        contrast_reach(pattern.reach(problem.contrasts)),
        sample_reach(with_leverages ? pattern.reach(problem.design) : RowLists{}) {
    for (size_t i = 0; problem.errors.blocks && i < problem.design.n_rows; ++i) {
      blocks.push_back(problem.errors.blocks[problem.order[i]]);
    }
  }

  EliminationPattern pattern;
  RowLists contrast_reach, sample_reach;
  std::vector<int32_t> blocks;
};

// Fits kRun features at a time.
class Regression {
 public:
  Regression(const SparseProblem& problem, const Plan& plan, const LinearOutput& out)
      : problem_(problem),
        out_(out),
        storage_(plan.pattern),
        by_feature_((kLinearFields + 2 * problem.contrasts.n_rows) * kRun),
        by_sample_(2 * problem.design.n_rows * kRun),
        by_column_(kLinearVectors * std::max<size_t>(problem.n_columns, 1) * kRun),
        run_{storage_.equations,
             problem.contrasts,
             plan.contrast_reach.view(),
             plan.sample_reach.view(),
             out.residuals != nullptr,
             problem.block_columns.size(),
             problem.block_columns.data(),
             plan.blocks.data(),
             problem.errors.block_variance,
             problem.errors.between_scale,
             by_feature_.data(),
             by_sample_.data(),
             by_column_.data()} {}

  void fit(size_t first) {
    read(first);
    active_loops().fit_linear(run_);
    write(first);
  }

 private:
  void read(size_t first) {
    const size_t n_features = problem_.values.n_columns;
    const ErrorModel& errors = problem_.errors;
    for (size_t i = 0; i < problem_.design.n_rows; ++i) {
      const size_t sample = problem_.order[i];
      const double weight = errors.sample_weights[sample];
      double* weights = &by_sample_[(2 * i + 1) * kRun];
      read_run(problem_.values.row(sample), first, n_features, weights - kRun);
      if (errors.value_weights) {
        read_run(errors.value_weights + sample * n_features, first, n_features, weights);
        for (size_t lane = 0; lane < kRun; ++lane) weights[lane] *= weight;
      } else {
        std::fill_n(weights, kRun, weight);
      }
    }
  }

  void write(size_t first) const {
    const size_t n_features = problem_.values.n_columns;
    const auto put = [&](const Aligned<double>& from, size_t index, double* to, size_t row = 0) {
      write_run(&from[index * kRun], first, n_features, to + row * n_features);
    };
    put(by_feature_, kResidualSquares, out_.squares);
    put(by_feature_, kResidualDf, out_.df);
    put(by_feature_, kTotalSquares, out_.total);
    put(by_feature_, kLogDeterminant, out_.log_determinant);
    for (size_t k = 0; k < problem_.contrasts.n_rows; ++k) {
      put(by_feature_, kLinearFields + 2 * k, out_.effects, k);
      put(by_feature_, kLinearFields + 2 * k + 1, out_.unscaled, k);
    }
    for (size_t i = 0; out_.residuals && i < problem_.design.n_rows; ++i) {
      put(by_sample_, 2 * i, out_.residuals, problem_.order[i]);
      if (out_.leverages) put(by_sample_, 2 * i + 1, out_.leverages, problem_.order[i]);
    }
  }

  const SparseProblem& problem_;
  const LinearOutput& out_;
  NormalStorage storage_;
  Aligned<double> by_feature_, by_sample_, by_column_;
  const LinearRun run_;
};

}  // namespace

void sparse_least_squares(const SparseProblem& problem, const LinearOutput& out, Job& job) {
  const Plan plan(problem, out.leverages, job);
  const size_t n_solved = plan.contrast_reach.columns.size() + plan.sample_reach.columns.size();
  for_runs(
      problem.values.n_columns, plan.pattern.cost() + n_solved, job,
      [&] { return Regression(problem, plan, out); },
      [](Regression& regression, size_t first) { regression.fit(first); });
}

}  // namespace mvrfast
