// Lloyd's steps in double precision. They are few, so they read the caller's matrix in place.
#include <limits>

#include "kmeans/lloyd.hpp"

namespace mvrfast {
namespace {

// Calls use(point, its nearest center, its squared distance from it) for each point in order.
template <class Use>
void for_nearest(const Points& points, const Loops& loops, const std::vector<double>& centers,
                 Job& job, Use use) {
  const size_t n_points = points.data.n_rows, n_dims = points.data.n_columns;
  const size_t k = centers.size() / n_dims;
  Aligned<double> tile(n_dims * kTile);
  alignas(kAlignment) int32_t labels[kTile];
  alignas(kAlignment) double distances[kTile];
  job.each(points.fast.n_tiles(), kTile * centers.size(), [&](size_t t) {
    const size_t first = t * kTile, count = std::min(kTile, n_points - first);
    for (size_t d = 0; d < n_dims; ++d) {
      for (size_t i = 0; i < count; ++i) tile[d * kTile + i] = points.exact(first + i, d);
    }
    loops.assign_exact({tile.data(), count, 1, n_dims}, centers.data(), k, labels, distances);
    for (size_t i = 0; i < count; ++i) use(first + i, labels[i], distances[i]);
  });
}

void copy_point(const Points& points, size_t i, double* out) {
  for (size_t d = 0; d < points.data.n_columns; ++d) out[d] = points.exact(i, d);
}

// The clusters' means. Offsets are taken from a member, so that the mean of equal points is that
// point exactly.
std::vector<double> means_of(const Points& points, const Partition& partition,
                             std::vector<size_t>& sizes, Job& job) {
  const size_t n_dims = points.data.n_columns;
  std::vector<double> means(partition.centers.size()), offsets(means.size());
  job.each(points.data.n_rows, n_dims, [&](size_t i) {
    const size_t c = partition.labels[i];
    double* member = &means[c * n_dims];
    if (sizes[c]++ == 0) copy_point(points, i, member);
    for (size_t d = 0; d < n_dims; ++d) offsets[c * n_dims + d] += points.exact(i, d) - member[d];
  });
  for (size_t j = 0; j < offsets.size(); ++j) {
    if (sizes[j / n_dims] > 0) means[j] += offsets[j] / sizes[j / n_dims];
  }
  return means;
}

// Restarts empty clusters at the points that `centers` serve worst. Returns whether that can help.
bool refill(const Points& points, const Loops& loops, const std::vector<double>& centers,
            const std::vector<size_t>& sizes, std::vector<double>& means, Job& job) {
  if (std::count(sizes.begin(), sizes.end(), 0) == 0) return false;
  std::vector<double> distances(points.data.n_rows);
  for_nearest(points, loops, centers, job,
              [&](size_t i, int32_t, double distance) { distances[i] = distance; });
  bool helps = false;
  job.each(sizes.size(), distances.size(), [&](size_t c) {
    if (sizes[c] > 0) return;
    const auto worst = std::max_element(distances.begin(), distances.end());
    helps |= *worst > 0;
    copy_point(points, worst - distances.begin(), &means[c * points.data.n_columns]);
    *worst = 0;
  });
  return helps;
}

}  // namespace

Partition lloyd_exact(const Points& points, const Loops& loops, std::vector<double> centers,
                      double tolerance, Job& job) {
  Partition now{std::move(centers),
                Aligned<int32_t>(points.data.n_rows, -1),
                {},
                std::numeric_limits<double>::infinity()};
  for (size_t step = 0; step < kMostSteps; ++step) {
    const double before = now.inertia;
    double inertia = 0;
    bool moved = false;
    for_nearest(points, loops, now.centers, job, [&](size_t i, int32_t label, double distance) {
      inertia += distance;
      moved |= label != now.labels[i];
      now.labels[i] = label;
    });
    now.inertia = inertia;
    if (!moved) break;

    std::vector<size_t> sizes(now.centers.size() / points.data.n_columns);
    std::vector<double> means = means_of(points, now, sizes, job);
    const bool refilled = refill(points, loops, now.centers, sizes, means, job);
    now.centers = std::move(means);
    if (tolerance > 0 && !refilled && before - inertia <= tolerance * inertia) break;
  }
  return now;
}

}  // namespace mvrfast
