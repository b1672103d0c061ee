// Moves centers between regions, which Lloyd's steps cannot do.
#pragma once

#include "kmeans/lloyd.hpp"
#include "rng.hpp"

namespace mvrfast {

// Adds a few centers, settles them, merges as many of the cheapest pairs, and keeps the outcome if
// it is better. Where the data have more clumps than k, the best of ten starts is often 1% above
// the best partition, and this closes most of the gap. Centers are in the units of points.fast.
std::vector<double> refine(const Points& points, const Loops& loops, std::vector<double> centers,
                           Pace pace, Stream stream, Job& job);

}  // namespace mvrfast
