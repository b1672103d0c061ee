// The Gaussian reference: k-means dispersion of standard normal noise.
#pragma once

#include <vector>

#include "rng.hpp"
#include "threads.hpp"

namespace mvrfast {

struct ReferenceShape {
  size_t n_points;
  size_t n_dims;
  size_t n_references;
  size_t first = 0;  // the number of the first matrix, so that parts can be drawn apart
};

// Writes log W*(k) to log_dispersion[reference][k]. Needs 1 <= k < n_points.
void gaussian_reference(ReferenceShape shape, const std::vector<size_t>& ks, size_t n_starts,
                        Stream stream, double* log_dispersion, Job& job);

}  // namespace mvrfast
