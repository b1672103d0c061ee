#include "kmeans/refine.hpp"

#include <limits>

#include "kmeans/seeding.hpp"

namespace mvrfast {
namespace {

// Merges the two clusters whose union adds the least inertia (Ward's criterion).
void merge_cheapest(std::vector<double>& centers, std::vector<double>& sizes, Job& job) {
  const size_t n_dims = centers.size() / sizes.size();
  double lowest = std::numeric_limits<double>::infinity();
  size_t keep = 0, drop = 1;
  for (size_t b = 1; b < sizes.size(); ++b) {
    if (b % 64 == 0) job.checkpoint();
    for (size_t a = 0; a < b; ++a) {
      const double gap = squared_distance(&centers[a * n_dims], &centers[b * n_dims], n_dims);
      const double cost = gap * sizes[a] * sizes[b] / std::max(1.0, sizes[a] + sizes[b]);
      if (cost < lowest) lowest = cost, keep = a, drop = b;
    }
  }
  sizes[keep] += sizes[drop];
  const double share = sizes[drop] / std::max(1.0, sizes[keep]);
  for (size_t d = 0; d < n_dims; ++d) {
    centers[keep * n_dims + d] += share * (centers[drop * n_dims + d] - centers[keep * n_dims + d]);
  }
  sizes.erase(sizes.begin() + drop);
  centers.erase(centers.begin() + drop * n_dims, centers.begin() + (drop + 1) * n_dims);
}

}  // namespace

std::vector<double> refine(const Points& points, const Loops& loops, std::vector<double> centers,
                           Pace pace, Stream stream, Job& job) {
  const size_t n_dims = points.fast.n_dims(), k = centers.size() / n_dims;
  Partition best = lloyd_fast(points, loops, std::move(centers), pace, job);
  for (const size_t extra : {8, 4, 2}) {
    std::vector<double> seeds = choose_seeds(points.fast, loops.seed_fast, best.centers, k + extra,
                                             Init::kPlusPlus, stream.child(extra), job);
    Partition wide = lloyd_fast(points, loops, std::move(seeds), pace, job);
    while (wide.sizes.size() > k) merge_cheapest(wide.centers, wide.sizes, job);

    Partition found = lloyd_fast(points, loops, std::move(wide.centers), pace, job);
    if (found.inertia < best.inertia && points.resolves(found.centers, found.inertia)) {
      best = std::move(found);
    }
  }
  return std::move(best.centers);
}

}  // namespace mvrfast
