#include "kmeans/lloyd.hpp"

#include <limits>
#include <numeric>

namespace mvrfast {
namespace {

// Only rounding could keep the inertia falling for so long.
constexpr size_t kMostSteps = 10000;
// Distance terms between checkpoints, about ten milliseconds of work.
constexpr size_t kSliceWork = size_t{1} << 26;

// Calls body(first point, view) on consecutive slices, with a checkpoint before each.
template <class Real, class Body>
void for_slices(const Tiles<Real>& points, size_t k, Job& job, Body body) {
  const TileView<Real> all = points.view();
  const size_t step = (kSliceWork / (kChunkTiles * kTile * k * all.n_dims) + 1) * kChunkTiles;
  for (size_t tile = 0; tile < all.n_tiles; tile += step) {
    job.checkpoint();
    const size_t first = tile * kTile;
    body(first, TileView<Real>{all.values + first * all.n_dims,
                               std::min(step * kTile, all.n_points - first),
                               std::min(step, all.n_tiles - tile), all.n_dims});
  }
}

// Returns a bit for each of the first 32 planes that changed.
uint32_t write_planes(const std::vector<double>& means, const std::vector<double>& previous,
                      double momentum, size_t n_dims, std::vector<float>& planes) {
  uint32_t moved = 0;
  for (size_t c = 0; c * n_dims < means.size(); ++c) {
    float* plane = &planes[c * (n_dims + 1)];
    double norm = 0;
    for (size_t d = 0, i = c * n_dims; d < n_dims; ++d, ++i) {
      const float slope = -static_cast<float>(means[i] + momentum * (means[i] - previous[i]));
      moved |= uint32_t{slope != plane[d]} << c % 32;
      plane[d] = slope;
      norm += static_cast<double>(plane[d]) * plane[d];
    }
    plane[n_dims] = static_cast<float>(norm / 2);
  }
  return moved;
}

// Updates the means, and returns the sum of squares that they explain.
double means_from_sums(const Aligned<double>& sums, size_t row_size, size_t n_dims,
                       std::vector<double>& means) {
  double explained = 0;
  for (size_t c = 0; c * row_size < sums.size(); ++c) {
    const double* sum = &sums[c * row_size];
    if (sum[n_dims] == 0) continue;
    const double share = 1 / sum[n_dims];
    double norm = 0;
    for (size_t d = 0; d < n_dims; ++d) {
      means[c * n_dims + d] = sum[d] * share;
      norm += sum[d] * sum[d];
    }
    explained += norm * share;
  }
  return explained;
}

// Moves centers to their clusters' means, and returns the clusters' sizes. Offsets are taken from
// a member, so that the mean of equal points is that point exactly.
std::vector<size_t> move_to_means(const Tiles<double>& points, Partition& partition) {
  const size_t n_dims = points.n_dims();
  std::vector<size_t> sizes(partition.centers.size() / n_dims);
  std::vector<double> offsets(partition.centers.size());
  for (size_t i = 0; i < points.n_points(); ++i) {
    const size_t c = partition.labels[i];
    double* member = &partition.centers[c * n_dims];
    if (sizes[c]++ == 0) points.copy_point(i, member);
    for (size_t d = 0; d < n_dims; ++d) offsets[c * n_dims + d] += points(i, d) - member[d];
  }
  for (size_t j = 0; j < offsets.size(); ++j) {
    if (sizes[j / n_dims] > 0) partition.centers[j] += offsets[j] / sizes[j / n_dims];
  }
  return sizes;
}

}  // namespace

Partition lloyd_fast(const Points& points, const Loops& loops, std::vector<double> centers,
                     Pace pace, Job& job) {
  const size_t n_dims = points.fast.n_dims(), k = centers.size() / n_dims;
  Aligned<int32_t> labels(points.fast.n_padded());
  Partition now{
      std::move(centers), {}, std::vector<double>(k), std::numeric_limits<double>::infinity()};
  std::vector<double> previous = now.centers;
  std::vector<float> planes(k * (n_dims + 1));
  Aligned<double> sums(k * points.row_size);
  std::vector<int32_t> last_rivals(points.fast.n_tiles() + kChunkTiles);
  double momentum = 0;

  for (size_t step = 0; step < kMostSteps; ++step) {
    const uint32_t moved = write_planes(now.centers, previous, momentum, n_dims, planes);
    for_slices(points.fast, k, job, [&](size_t first, TileView<float> slice) {
      const size_t tile = first / kTile;
      const float* boxes = points.boxes.empty() ? nullptr : &points.boxes[tile * 2 * n_dims];
      loops.reassign({slice, &points.rows[first * points.row_size], points.row_size, boxes,
                      planes.data(), k, step == 0, moved, &labels[first], &last_rivals[tile],
                      sums.data()});
    });
    previous = now.centers;
    const double before = now.inertia;
    now.inertia =
        points.sum_of_squares - means_from_sums(sums, points.row_size, n_dims, now.centers);
    const bool paid = before - now.inertia > pace.tolerance * std::abs(now.inertia);
    if (!paid && momentum == 0) break;
    momentum = paid && step > 0 ? pace.momentum : 0;
  }
  for (size_t c = 0; c < k; ++c) now.sizes[c] = sums[c * points.row_size + n_dims];
  return now;
}

Partition lloyd_exact(const Points& points, const Loops& loops, std::vector<double> centers,
                      double tolerance, Job& job) {
  const Tiles<double>& tiles = points.exact;
  const size_t n_dims = tiles.n_dims(), k = centers.size() / n_dims;
  Partition now{std::move(centers),
                Aligned<int32_t>(tiles.n_padded()),
                {},
                std::numeric_limits<double>::infinity()};
  Aligned<int32_t> previous;
  Aligned<double> distances(tiles.n_padded());
  const auto last = distances.begin() + tiles.n_points();

  for (size_t step = 0; step < kMostSteps; ++step) {
    previous = now.labels;
    for_slices(tiles, k, job, [&](size_t first, TileView<double> slice) {
      loops.assign_exact(slice, now.centers.data(), k, &now.labels[first], &distances[first]);
    });
    const double before = now.inertia;
    now.inertia = std::accumulate(distances.begin(), last, 0.0);
    const bool moved =
        step == 0 ||
        !std::equal(previous.begin(), previous.begin() + tiles.n_points(), now.labels.begin());
    if (!moved) break;

    const std::vector<size_t> sizes = move_to_means(tiles, now);
    bool refilled = false;
    for (size_t c = 0; c < k; ++c) {
      if (sizes[c] > 0) continue;
      // An empty cluster restarts at the point that is served worst.
      const auto worst = std::max_element(distances.begin(), last);
      refilled |= *worst > 0;
      tiles.copy_point(worst - distances.begin(), &now.centers[c * n_dims]);
      *worst = 0;
    }
    if (tolerance > 0 && !refilled && before - now.inertia <= tolerance * now.inertia) break;
  }
  return now;
}

}  // namespace mvrfast
