// Newton's method on the Gaussian variational bound of the likelihood, which is concave.
// docs/counts.md has the equations.
#include "count_fit.hpp"

#include <vector>

#include "dispatch.hpp"
#include "sparse_design.hpp"

namespace mvrfast {
namespace {

// Fits kRun features at a time.
class CountRegression {
 public:
  CountRegression(const CountProblem& problem, const EliminationPattern& pattern)
      : problem_(problem),
        n_(problem.design.n_rows),
        slow_(pattern.cost() > 100'000),
        storage_(pattern),
        by_feature_(kCountFields * kRun),
        by_sample_(n_ * kCountRows * kRun),
        solution_(std::max<size_t>(problem.n_columns, 1) * kRun),
        run_{storage_.equations, problem.tolerance, by_feature_.data(), by_sample_.data(),
             solution_.data()} {}

  void fit(size_t first, const CountOutput& out, Job& job) {
    constexpr int kMostSteps = 200;
    const auto advance = active_loops().advance_counts;
    read(first);
    advance(run_, kStartCounts);
    for (int k = 0; k < kMostSteps && !settled(); ++k) {
      if (slow_) job.checkpoint();
      advance(run_, kImproveCounts);
    }
    advance(run_, kFinishCounts);
    write(first, out);
  }

 private:
  double* field(CountField which) { return &by_feature_[which * kRun]; }
  double* row(CountRow which, size_t i) { return &by_sample_[(i * kCountRows + which) * kRun]; }

  bool settled() {
    return *std::max_element(field(kError), field(kError) + kRun) <= problem_.tolerance;
  }

  void read(size_t first) {
    const size_t n_features = problem_.rates.n_columns;
    read_run(problem_.variances, first, n_features, field(kVariance));
    for (size_t i = 0; i < n_; ++i) {
      const int32_t sample = problem_.order[i];
      const double weight = problem_.sample_weights[sample];
      double rates[kRun], exposures[kRun];
      read_run(problem_.rates.row(sample), first, n_features, rates);
      if (problem_.exposures.n_columns > 1) {
        read_run(problem_.exposures.row(sample), first, n_features, exposures);
      } else {
        std::fill_n(exposures, kRun, *problem_.exposures.row(sample));
      }
      for (size_t lane = 0; lane < kRun; ++lane) {
        const bool missing = std::isnan(rates[lane]);
        row(kLogRate, i)[lane] = missing ? 1 : rates[lane];
        row(kObserved, i)[lane] = row(kLogRate, i)[lane] * exposures[lane];
        row(kWeight, i)[lane] = missing ? 0 : weight;
      }
    }
  }

  void write(size_t first, const CountOutput& out) {
    const size_t n_features = problem_.rates.n_columns;
    write_run(field(kDeviance), first, n_features, out.deviance);
    write_run(field(kSquares), first, n_features, out.squares);
    for (size_t i = 0; out.working && i < n_; ++i) {
      const size_t at = problem_.order[i] * n_features;
      for (size_t lane = 0; lane < kRun; ++lane) {
        if (row(kWeight, i)[lane] > 0) continue;
        row(kImplied, i)[lane] = row(kPoissonMean, i)[lane] = std::nan("");
      }
      write_run(row(kImplied, i), first, n_features, out.working + at);
      write_run(row(kSlope, i), first, n_features, out.weights + at);
      for (size_t lane = 0; out.means && lane < std::min(kRun, n_features - first); ++lane) {
        // Long before that, a count is as good as a logarithm without Poisson noise.
        out.means[at + first + lane] =
            static_cast<float>(std::min(row(kPoissonMean, i)[lane], 1e30));
      }
    }
  }

  const CountProblem& problem_;
  const size_t n_;
  const bool slow_;
  NormalStorage storage_;
  Aligned<double> by_feature_, by_sample_, solution_;
  const CountRun run_;
};

}  // namespace

void fit_counts(const CountProblem& problem, const CountOutput& out, Job& job) {
  const EliminationPattern pattern(problem.design, problem.n_columns, job);
  for_runs(
      problem.rates.n_columns, 50 * problem.design.n_rows + pattern.cost(), job,
      [&] { return CountRegression(problem, pattern); },
      [&](CountRegression& regression, size_t first) { regression.fit(first, out, job); });
}

void test_sides(const SideProblem& problem, double* gains, Job& job) {
  const size_t n = problem.starts.back(), n_features = problem.by_feature.n_columns;
  const auto room = [&] { return Aligned<double>((kSideFields + n * kSideRows) * kRun); };
  for_runs(n_features, 50 * n, job, room, [&](Aligned<double>& numbers, size_t first) {
    const SideRun run{
        problem.starts.size() - 1, problem.starts.data(), problem.contrast,
        problem.weights,           numbers.data(),        &numbers[kSideFields * kRun]};
    for (size_t field = 0; field < kGain; ++field) {
      read_run(problem.by_feature.row(field), first, n_features, run.by_feature + field * kRun);
    }
    for (size_t i = 0; i < n; ++i) {
      double* fitted = run.by_sample + (i * kSideRows + kFitted) * kRun;
      const float* means = problem.means + problem.samples[i] * n_features;
      for (size_t lane = 0; lane < kRun; ++lane)
        fitted[lane] = means[std::min(first + lane, n_features - 1)];
    }
    active_loops().test_sides(run);
    write_run(run.by_feature + kGain * kRun, first, n_features, gains);
  });
}

}  // namespace mvrfast
