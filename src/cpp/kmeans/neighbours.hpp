// Puts points that lie near each other side by side.
#pragma once

#include <array>

#include "simd/loops.hpp"
#include "threads.hpp"

namespace mvrfast {

// Dimensions that the data lack are zero.
using SmallPoint = std::array<float, kMostBoxDims>;

// Orders points as the leaves of a k-d tree, so that each tile covers a small box.
void group_neighbours(SmallPoint* points, size_t n_points, Job& job);

}  // namespace mvrfast
