#include "kmeans/lloyd.hpp"

#include <limits>

namespace mvrfast {
namespace {

// Distance terms between checkpoints, about ten milliseconds of work.
constexpr size_t kSliceWork = size_t{1} << 26;

// Calls body(first point, view) on consecutive slices of whole `unit`s of tiles, with a checkpoint
// before each.
template <class Body>
void for_slices(const Tiles<float>& points, size_t k, size_t unit, Job& job, Body body) {
  const TileView<float> all = points.view();
  const size_t step = (kSliceWork / (unit * kTile * k * all.n_dims) + 1) * unit;
  for (size_t tile = 0; tile < all.n_tiles; tile += step) {
    job.checkpoint();
    const size_t first = tile * kTile;
    body(first, TileView<float>{all.values + first * all.n_dims,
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

}  // namespace

Partition lloyd_fast(const Points& points, const Loops& loops, std::vector<double> centers,
                     Pace pace, Job& job) {
  const size_t n_dims = points.fast.n_dims(), k = centers.size() / n_dims;
  const bool boxed = n_dims <= kMostBoxDims && k <= kMostBoxCenters;
  const float* rows = boxed ? nullptr : points.rows(job).data();
  const size_t label_words = boxed ? kLanes : kTile;
  Aligned<int32_t> labels(points.fast.n_tiles() * label_words);
  Partition now{
      std::move(centers), {}, std::vector<double>(k), std::numeric_limits<double>::infinity()};
  std::vector<double> previous = now.centers;
  std::vector<float> planes(k * (n_dims + 1));
  Aligned<double> sums(k * points.row_size);
  std::vector<int32_t> last_rivals(points.fast.n_tiles() + kChunkTiles);
  double momentum = 0;

  for (size_t step = 0; step < kMostSteps; ++step) {
    const uint32_t moved = write_planes(now.centers, previous, momentum, n_dims, planes);
    for_slices(
        points.fast, k, boxed ? kSpan : kChunkTiles, job, [&](size_t first, TileView<float> slice) {
          const size_t tile = first / kTile;
          const float* boxes = boxed ? &points.boxes[tile * 2 * n_dims] : nullptr;
          const float* chunk_boxes =
              boxed ? &points.chunk_boxes[tile / kChunkTiles * 2 * n_dims] : nullptr;
          loops.reassign({slice, boxed ? nullptr : rows + first * points.row_size, points.row_size,
                          boxes, chunk_boxes, planes.data(), k, step == 0, moved,
                          &labels[tile * label_words], &last_rivals[tile], sums.data()});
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

}  // namespace mvrfast
