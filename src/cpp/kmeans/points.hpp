// One data set in the two precisions that k-means uses.
#pragma once

#include "tiles.hpp"

namespace mvrfast {

inline double squared_distance(const double* a, const double* b, size_t n_dims) {
  double sum = 0;
  for (size_t d = 0; d < n_dims; ++d) sum += (a[d] - b[d]) * (a[d] - b[d]);
  return sum;
}

struct Points {
  explicit Points(Matrix data);

  // Whether single precision was enough to find these centers. Both are in fast units.
  bool resolves(const std::vector<double>& centers, double inertia) const;

  // exact = data * exact_scale
  double exact_scale;
  Tiles<double> exact;

  // fast = (exact - origin) * fast_scale. The origin is the median, which outliers cannot drag
  // away from the dense part of the data, where the most digits are needed.
  // Its points may be in another order.
  std::vector<double> origin;
  double fast_scale;
  Tiles<float> fast;
  size_t row_size;
  Aligned<float> rows;        // as Reassignment describes
  Aligned<float> boxes;       // likewise
  double sum_of_squares = 0;  // of fast
};

}  // namespace mvrfast
