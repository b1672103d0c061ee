// Gives points to the nearest of some centers.
#pragma once

#include "threads.hpp"
#include "tiles.hpp"

namespace mvrfast {

// Writes labels[n_points]. Needs finite points and at least one center, with as many dimensions.
void nearest_centers(Matrix points, Matrix centers, int32_t* labels, Job& job);

}  // namespace mvrfast
