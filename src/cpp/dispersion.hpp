// Within-cluster dispersion: the sum over clusters of D / (2 * size), where D sums the distances
// over all ordered pairs of the cluster's points.
#pragma once

#include "threads.hpp"
#include "tiles.hpp"

namespace mvrfast {

enum class Metric { kSquaredEuclidean, kEuclidean };

// Needs finite points. Equal labels make a cluster, whatever their values.
double dispersion(Matrix points, const int32_t* labels, Metric metric, Job& job);

}  // namespace mvrfast
