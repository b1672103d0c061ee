#include "sparse_design.hpp"

#include "memory.hpp"

namespace mvrfast {

// A row of the triangle has the columns of the samples that start there, and of the earlier rows
// whose second column it is.
EliminationPattern::EliminationPattern(SparseRows design, size_t n_columns, Job& job)
    : design_(design) {
  std::vector<std::vector<size_t>> samples(n_columns), earlier(n_columns);
  for (size_t i = 0; i < design.n_rows; ++i) {
    const size_t size = design.starts[i + 1] - design.starts[i];
    if (size) samples[design.columns[design.starts[i]]].push_back(i);
    cost_ += 1 + size * size / 2;
  }
  std::vector<size_t> listed_in(n_columns, SIZE_MAX);
  std::vector<int32_t>& columns = pattern_.columns;
  for (size_t j = 0; j < n_columns; ++j) {
    job.checkpoint();
    const size_t first = columns.size();
    const auto list = [&](int32_t column) {
      if (listed_in[column] != j) columns.push_back(column);
      listed_in[column] = j;
    };
    list(static_cast<int32_t>(j));
    for (const size_t i : samples[j]) {
      for (int64_t a = design.starts[i]; a < design.starts[i + 1]; ++a) list(design.columns[a]);
    }
    for (const size_t k : earlier[j]) {
      for (int64_t a = pattern_.starts[k] + 1; a < pattern_.starts[k + 1]; ++a) list(columns[a]);
    }
    std::sort(columns.begin() + first, columns.end());
    const size_t size = columns.size() - first;
    if (size > 1) earlier[columns[first + 1]].push_back(j);
    pattern_.starts.push_back(columns.size());
    cost_ += size * size / 2;
  }
  require_memory("the fit of the design", 8.0 * kRun * job.n_threads(SIZE_MAX) * n_entries());
}

RowLists EliminationPattern::reach(SparseRows rows) const {
  RowLists found;
  std::vector<size_t> listed_in(n_columns(), SIZE_MAX);
  for (size_t i = 0; i < rows.n_rows; ++i) {
    for (int64_t a = rows.starts[i]; a < rows.starts[i + 1]; ++a) {
      for (int32_t j = rows.columns[a]; listed_in[j] != i;) {
        listed_in[j] = i;
        found.columns.push_back(j);
        if (pattern_.starts[j + 1] - pattern_.starts[j] > 1) {
          j = pattern_.columns[pattern_.starts[j] + 1];
        }
      }
    }
    std::sort(found.columns.begin() + found.starts.back(), found.columns.end());
    found.starts.push_back(found.columns.size());
  }
  return found;
}

}  // namespace mvrfast
