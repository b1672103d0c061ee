#include "kmeans/nearest.hpp"

#include "dispatch.hpp"

namespace mvrfast {

void nearest_centers(Matrix points, Matrix centers, int32_t* labels, Job& job) {
  constexpr size_t kPointsPerTask = 256 * kTile;
  const Loops& loops = active_loops();
  const size_t n_dims = points.n_columns, k = centers.n_rows;
  const size_t n_tasks = (points.n_rows + kPointsPerTask - 1) / kPointsPerTask;
  const double scale = scale_for_squares(points, job);
  std::vector<double> scaled(centers.values, centers.values + k * n_dims);
  for (double& value : scaled) value *= scale;

  job.expect(n_tasks);
  job.run(n_tasks, [&](size_t task) {
    const size_t start = task * kPointsPerTask;
    const size_t end = std::min(points.n_rows, start + kPointsPerTask);
    Aligned<double> tile(n_dims * kTile);
    alignas(kAlignment) int32_t found[kTile];
    alignas(kAlignment) double distances[kTile];
    job.each((end - start + kTile - 1) / kTile, kTile * scaled.size(), [&](size_t t) {
      const size_t first = start + t * kTile, count = std::min(kTile, end - first);
      for (size_t d = 0; d < n_dims; ++d) {
        for (size_t i = 0; i < count; ++i) tile[d * kTile + i] = points.row(first + i)[d] * scale;
      }
      loops.assign_exact({tile.data(), count, 1, n_dims}, scaled.data(), k, found, distances);
      std::copy_n(found, count, labels + first);
    });
    job.advance();
  });
}

}  // namespace mvrfast
