// Designs without their zeros, and where eliminating their normal equations fills zeros in.
#pragma once

#include <cstdint>
#include <vector>

#include "tiles.hpp"

namespace mvrfast {

// Rows that list columns, in rising order.
struct RowLists {
  SparseRows view() const { return {starts.size() - 1, starts.data(), columns.data(), nullptr}; }

  std::vector<int64_t> starts{0};
  std::vector<int32_t> columns;
};

// Columns are eliminated in their order, so the sparsest should come first. The levels of a factor
// then cost no more than their samples do.
class EliminationPattern {
 public:
  EliminationPattern(SparseRows design, size_t n_columns, Job& job);

  SparseRows design() const { return design_; }
  SparseRows pattern() const { return pattern_.view(); }
  size_t n_columns() const { return pattern_.starts.size() - 1; }
  size_t n_entries() const { return pattern_.columns.size(); }
  // About the number of products in one fit.
  size_t cost() const { return cost_; }

  // For each row, the columns that its entries are passed on to, and its own.
  RowLists reach(SparseRows rows) const;

 private:
  SparseRows design_;
  RowLists pattern_;
  size_t cost_ = 0;
};

// Room for the normal equations of kRun features.
class NormalStorage {
 public:
  explicit NormalStorage(const EliminationPattern& pattern)
      : gram_(pattern.n_entries() * kRun),
        inverses_(pattern.n_columns() * kRun),
        equations{pattern.design(), pattern.pattern(), gram_.data(), inverses_.data()} {}

 private:
  Aligned<double> gram_, inverses_;

 public:
  const NormalEquations equations;
};

// Copies the kRun features from `first` on. Past the last one, that is repeated.
inline void read_run(const double* row, size_t first, size_t n_features, double* run) {
  if (first + kRun <= n_features) {
    __builtin_memcpy(run, row + first, sizeof(double) * kRun);
    // The rows of a wide matrix lie too far apart for the processor to foresee the next run.
    if (first + 2 * kRun <= n_features) __builtin_prefetch(row + first + 2 * kRun - 1, 0, 2);
    return;
  }
  for (size_t lane = 0; lane < kRun; ++lane)
    run[lane] = row[std::min(first + lane, n_features - 1)];
}

inline void write_run(const double* run, size_t first, size_t n_features, double* row) {
  if (first + kRun <= n_features) {
    __builtin_memcpy(row + first, run, sizeof(double) * kRun);
    if (first + 2 * kRun <= n_features) __builtin_prefetch(row + first + 2 * kRun - 1, 1, 2);
    return;
  }
  std::copy_n(run, n_features - first, row + first);
}

// Calls body(worker, first feature) for each run, on threads. `make` gives a task's worker, and a
// run handles about `cost` vectors.
template <class Make, class Body>
void for_runs(size_t n_features, size_t cost, Job& job, Make make, Body body) {
  constexpr size_t kRunsPerTask = 32;
  const size_t n_runs = (n_features + kRun - 1) / kRun;
  const size_t n_tasks = (n_runs + kRunsPerTask - 1) / kRunsPerTask;
  job.expect(n_tasks);
  job.run(n_tasks, [&](size_t task) {
    const size_t first = task * kRunsPerTask;
    auto worker = make();
    job.each(std::min(kRunsPerTask, n_runs - first), kRun * cost,
             [&](size_t offset) { body(worker, (first + offset) * kRun); });
    job.advance();
  });
}

}  // namespace mvrfast
