// The Gaussian reference: k-means dispersion of standard normal noise.
#pragma once

#include <vector>

#include "controls.hpp"
#include "rng.hpp"
#include "threads.hpp"

namespace mvrfast {

struct ReferenceShape {
  size_t n_points;
  size_t n_dims;
  size_t n_references;
  size_t first = 0;  // the number of the first matrix, so that parts can be drawn apart
  bool controlled = false;

  size_t n_figures() const { return controlled ? 1 + 2 * Controls::kCount : 1; }
};

// Writes figures[reference][k][n_figures]: log W*(k) and then, if controlled, the matrix's controls
// and their slopes. A controlled reference also nests its seeds. Needs 1 <= k < n_points.
void gaussian_reference(ReferenceShape shape, const std::vector<size_t>& ks, size_t n_starts,
                        Stream stream, double* figures, Job& job);

}  // namespace mvrfast
