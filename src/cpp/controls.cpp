#include "controls.hpp"

#include <numeric>

#include "dispatch.hpp"

namespace mvrfast {
namespace {

constexpr size_t kMostSampled = 4096;

// Degrees 1 and up, orthonormal under the gamma law of this shape.
Controls::Each laguerre(double t, double shape) {
  Controls::Each terms;
  double lower = 0, term = 1;
  for (size_t n = 0; n < terms.size(); ++n) {
    const double below = std::sqrt(n * (n + shape - 1)), above = std::sqrt((n + 1) * (n + shape));
    terms[n] = ((t - 2 * n - shape) * term - below * lower) / above;
    lower = term, term = terms[n];
  }
  return terms;
}

}  // namespace

Controls::Controls(Matrix noise, Job& job)
    : n_points_(noise.n_rows),
      sample_(std::min(n_points_, kMostSampled), noise.n_columns, job,
              [&](size_t i, size_t d) { return noise.row(i)[d]; }) {
  job.each(n_points_, noise.n_columns, [&](size_t i) {
    const double* x = noise.row(i);
    const double square = std::inner_product(x, x + noise.n_columns, x, 0.0);
    const Each terms = laguerre(square / 2, noise.n_columns / 2.0);
    for (size_t j = 0; j < kCount; ++j) values_[j] += terms[j];
    if (i < sample_.n_points()) terms_.push_back(terms);
  });
  for (double& value : values_) value /= std::sqrt(n_points_);
}

Controls::Each Controls::slopes(const double* centers, size_t k, Job& job) const {
  const TileView<double> all = sample_.view();
  Aligned<double> distances(sample_.n_padded());
  alignas(kAlignment) int32_t labels[kTile];
  job.each(all.n_tiles, kTile * k * all.n_dims, [&](size_t t) {
    active_loops().assign_exact({all.values + t * kTile * all.n_dims, kTile, 1, all.n_dims},
                                centers, k, labels, &distances[t * kTile]);
  });
  const double total = std::accumulate(distances.begin(), distances.begin() + all.n_points, 0.0);
  const double mean = total / all.n_points;
  Each found = {};
  for (size_t i = 0; i < all.n_points; ++i) {
    for (size_t j = 0; j < kCount; ++j) found[j] += (distances[i] - mean) * terms_[i][j];
  }
  for (double& slope : found) slope /= total * std::sqrt(n_points_);
  return found;
}

}  // namespace mvrfast
