// Starting centers for k-means.
#pragma once

#include "rng.hpp"
#include "threads.hpp"
#include "tiles.hpp"

namespace mvrfast {

enum class Init {
  kPlusPlus,  // greedy k-means++ (Arthur and Vassilvitskii 2007)
  kRandom,    // distinct points, drawn uniformly
};

// Extends `centers`, [center][dimension], to k of them, or fewer if the distinct points run out.
template <class Real>
std::vector<double> choose_seeds(const Tiles<Real>& points, const SeedLoops<Real>& loops,
                                 std::vector<double> centers, size_t k, Init init, Stream stream,
                                 Job& job);

}  // namespace mvrfast
