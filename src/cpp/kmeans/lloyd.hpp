// Lloyd's algorithm, in single precision to search and in double precision to finish.
#pragma once

#include "kmeans/points.hpp"
#include "threads.hpp"

namespace mvrfast {

// Only rounding could keep the inertia falling for so long.
constexpr size_t kMostSteps = 10000;

struct Partition {
  std::vector<double> centers;  // [cluster][dimension]
  Aligned<int32_t> labels;      // from lloyd_exact only
  std::vector<double> sizes;    // from lloyd_fast only
  double inertia;
};

struct Pace {
  // A run ends when a step lowers the inertia by no more than this share of it.
  double tolerance;
  // Centers drift the same way for many steps, so a fast step aims past the means by this share of
  // their last move. A step that does not pay is followed by a plain one.
  double momentum;
};

// In the units of points.fast. A cluster may come out empty.
Partition lloyd_fast(const Points& points, const Loops& loops, std::vector<double> centers,
                     Pace pace, Job& job);

// In the units of points.exact. Runs until no label changes, if the tolerance is 0. No cluster is
// empty, given at least as many distinct points.
Partition lloyd_exact(const Points& points, const Loops& loops, std::vector<double> centers,
                      double tolerance, Job& job);

}  // namespace mvrfast
