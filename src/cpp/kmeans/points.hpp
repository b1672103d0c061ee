// One data set in the two precisions that k-means uses.
#pragma once

#include <mutex>
#include <optional>

#include "tiles.hpp"

namespace mvrfast {

inline double squared_distance(const double* a, const double* b, size_t n_dims) {
  double sum = 0;
  for (size_t d = 0; d < n_dims; ++d) sum += (a[d] - b[d]) * (a[d] - b[d]);
  return sum;
}

struct Points {
  // `given` must outlive this.
  Points(Matrix given, Job& job);

  // The memory that this takes, with `n_threads` clustering it.
  static double bytes(size_t n_points, size_t n_dims, size_t n_threads);

  double exact(size_t i, size_t d) const { return data.row(i)[d] * exact_scale; }
  // Made at first use, since steps with boxes do not need them.
  const Aligned<float>& rows(Job& job) const;
  // Made at first use, since only data that single precision cannot resolve need them.
  const Tiles<double>& exact_tiles(Job& job) const;

  // Whether single precision was enough to find these centers. Both are in fast units.
  bool resolves(const std::vector<double>& centers, double inertia) const;

  Matrix data;
  double exact_scale;

  // fast = (exact - origin) * fast_scale. The origin is the median, which outliers cannot drag
  // away from the dense part of the data, where the most digits are needed.
  // Its points may be in another order.
  std::vector<double> origin;
  double fast_scale;
  Tiles<float> fast;
  size_t row_size;
  Aligned<float> boxes, chunk_boxes;  // as Reassignment describes
  double sum_of_squares = 0;          // of fast

 private:
  mutable std::mutex mutex_;
  mutable Aligned<float> rows_;
  mutable std::optional<Tiles<double>> exact_tiles_;
};

}  // namespace mvrfast
