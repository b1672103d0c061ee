#include "row_sums.hpp"

namespace mvrfast {

namespace {

// Gives the row's number of values.
int64_t add_row(const double* __restrict row, size_t n, double* __restrict totals,
                int64_t* __restrict counts) {
  using Pair = double __attribute__((vector_size(16)));
  using Marks = int64_t __attribute__((vector_size(16)));
  Marks size = {};
  // In pairs and by masks, for a branch would be mispredicted at each gap.
  for (size_t j = 0; j + 1 < n; j += 2) {
    const Pair values = {row[j], row[j + 1]};
    const Marks seen = (Marks)(values == values);
    const Pair kept = (Pair)((Marks)values & seen);
    for (size_t k = 0; k < 2; ++k) totals[j + k] += kept[k], counts[j + k] -= seen[k];
    size -= seen;
  }
  if (n % 2 && !std::isnan(row[n - 1])) totals[n - 1] += row[n - 1], ++counts[n - 1], ++size[0];
  return size[0] + size[1];
}

}  // namespace

void sum_rows(Matrix values, const int64_t* rows, size_t n_rows, double* totals, int64_t* counts,
              int64_t* sizes, Job& job) {
  const size_t n = values.n_columns;
  std::fill_n(totals, n, 0.0);
  std::fill_n(counts, n, 0);
  job.each(n_rows, n,
           [&](size_t k) { sizes[k] = add_row(values.row(rows[k]), n, totals, counts); });
}

}  // namespace mvrfast
