#include "null_width.hpp"

#include <numeric>

#include "ascent.hpp"
#include "dispatch.hpp"

namespace mvrfast {

double central_width(Matrix features, double spread, double changed_constant, Job& job) {
  // What fills the last run up has no weight.
  const size_t n = features.n_columns, size = (n + kRun - 1) / kRun * kRun;
  Numbers rows(4 * size, 1.0);
  for (size_t k = 0; k < 4; ++k) std::copy_n(features.row(k), n, &rows[k * size]);
  std::fill(rows.begin() + 3 * size + n, rows.end(), 0.0);
  const double total = std::accumulate(features.row(3), features.row(3) + n, 0.0);

  const auto likelihood = [&](const Numbers& point, double* gradient, double* information) {
    job.checkpoint();
    const double log_width = std::clamp(point[0], -30.0, 30.0);
    // The centre is the null only if the changed features are the fewer.
    const double share = 0.5 / (1 + std::exp(-std::clamp(point[1], -30.0, 30.0)));
    const WidthTerms terms{size,
                           &rows[0],
                           &rows[size],
                           &rows[2 * size],
                           &rows[3 * size],
                           std::exp(log_width),
                           spread,
                           spread * spread * spread,
                           share,
                           (1 - 2 * share) / (1 - share),
                           std::log1p(-share),
                           std::log(share) - changed_constant};
    double sums[6];
    active_loops().sum_width_terms(terms, sums);
    gradient[0] = sums[1], gradient[1] = sums[2];
    if (information) information[0] = sums[3], information[2] = sums[4], information[3] = sums[5];
    return sums[0] - total * log_width / 2;
  };
  return std::exp(maximize(likelihood, {0, 0}, {1, 1})[0]);
}

}  // namespace mvrfast
