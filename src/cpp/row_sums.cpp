#include "row_sums.hpp"

namespace mvrfast {

void sum_rows(Matrix values, const int64_t* rows, size_t n_rows, double* totals, int64_t* counts,
              int64_t* sizes, Job& job) {
  const size_t n = values.n_columns;
  std::fill_n(totals, n, 0.0);
  std::fill_n(counts, n, 0);
  job.each(n_rows, n, [&](size_t k) {
    const double* row = values.row(rows[k]);
    int64_t size = 0;
    for (size_t j = 0; j < n; ++j) {
      // A branch would be mispredicted at each gap.
      const int64_t seen = row[j] == row[j];
      totals[j] += __builtin_bit_cast(double, __builtin_bit_cast(int64_t, row[j]) & -seen);
      counts[j] += seen;
      size += seen;
    }
    sizes[k] = size;
  });
}

}  // namespace mvrfast
