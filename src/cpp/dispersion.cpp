#include "dispersion.hpp"

#include <memory>
#include <numeric>

#include "dispatch.hpp"

namespace mvrfast {
namespace {

// A run of points with one label, in sorted order.
struct Cluster {
  const size_t* members;
  size_t size;
};

std::vector<Cluster> find_clusters(const int32_t* labels, std::vector<size_t>& order, Job& job) {
  std::iota(order.begin(), order.end(), 0);
  uint32_t n_compared = 0;
  std::stable_sort(order.begin(), order.end(), [&](size_t a, size_t b) {
    if (++n_compared % (1 << 16) == 0) job.checkpoint();
    return labels[a] < labels[b];
  });
  std::vector<Cluster> clusters;
  for (size_t first = 0, end = 0; first < order.size(); first = end) {
    if (first % 1024 == 0) job.checkpoint();
    while (end < order.size() && labels[order[end]] == labels[order[first]]) ++end;
    if (end - first > 1) clusters.push_back({&order[first], end - first});
  }
  return clusters;
}

// Squared distances need no pairs: D / (2 * size) is the sum of squares about the mean.
double sum_of_squares(Matrix points, double scale, Cluster cluster, Job& job) {
  const double* anchor = points.row(cluster.members[0]);
  const auto offset = [&](size_t i, size_t d) {
    return points.row(cluster.members[i])[d] * scale - anchor[d] * scale;
  };
  std::vector<double> mean(points.n_columns), squares(points.n_columns);
  job.each(cluster.size, points.n_columns, [&](size_t i) {
    for (size_t d = 0; d < points.n_columns; ++d) mean[d] += offset(i, d);
  });
  for (double& value : mean) value /= cluster.size;
  job.each(cluster.size, points.n_columns, [&](size_t i) {
    for (size_t d = 0; d < points.n_columns; ++d) {
      const double gap = offset(i, d) - mean[d];
      squares[d] += gap * gap;
    }
  });
  return std::accumulate(squares.begin(), squares.end(), 0.0);
}

// Each tile's distances to the later points of its cluster, divided by the cluster's size.
std::vector<double> pair_sums(Matrix points, double scale, const std::vector<Cluster>& clusters,
                              Job& job) {
  const Loops& loops = active_loops();
  const auto tiles_of = [&](Cluster cluster) {
    return Tiles<double>(cluster.size, points.n_columns, job, [&](size_t i, size_t d) {
      return points.row(cluster.members[i])[d] * scale;
    });
  };

  const auto sum_from = [&](TileView<double> tiles, size_t tile) {
    const size_t step = (1 << 14) / tiles.n_dims + 1;
    double sum = 0;
    for (size_t first = tile; first < tiles.n_tiles; first += step) {
      job.checkpoint();
      sum += loops.distances_from_tile(tiles, tile, first, std::min(first + step, tiles.n_tiles));
    }
    return sum;
  };

  // Clusters within one tile are tiled only while in use: padding them all could take 32 times
  // the memory of the points.
  struct Task {
    size_t cluster, tile;
  };
  std::vector<Task> tasks;
  std::vector<std::unique_ptr<Tiles<double>>> large(clusters.size());
  for (size_t c = 0; c < clusters.size(); ++c) {
    if (clusters[c].size > kTile) large[c] = std::make_unique<Tiles<double>>(tiles_of(clusters[c]));
    for (size_t tile = 0; tile * kTile < clusters[c].size; ++tile) tasks.push_back({c, tile});
  }

  std::vector<double> parts(tasks.size());
  job.expect(tasks.size());
  job.run(tasks.size(), [&](size_t i) {
    const auto [c, tile] = tasks[i];
    const double sum =
        large[c] ? sum_from(large[c]->view(), tile) : sum_from(tiles_of(clusters[c]).view(), tile);
    parts[i] = sum / clusters[c].size;
    job.advance();
  });
  return parts;
}

}  // namespace

double dispersion(Matrix points, const int32_t* labels, Metric metric, Job& job) {
  const size_t n_copied = metric == Metric::kEuclidean ? points.n_columns : 0;
  require_memory("the dispersion", 8.0 * points.n_rows * (n_copied + 3));
  const double scale = scale_for_squares(points, job);
  std::vector<size_t> order(points.n_rows);
  const std::vector<Cluster> clusters = find_clusters(labels, order, job);
  if (metric == Metric::kEuclidean) {
    const std::vector<double> parts = pair_sums(points, scale, clusters, job);
    return std::accumulate(parts.begin(), parts.end(), 0.0) / scale;
  }
  std::vector<double> parts(clusters.size());
  job.run(clusters.size(),
          [&](size_t c) { parts[c] = sum_of_squares(points, scale, clusters[c], job); });
  return std::accumulate(parts.begin(), parts.end(), 0.0) / scale / scale;
}

}  // namespace mvrfast
