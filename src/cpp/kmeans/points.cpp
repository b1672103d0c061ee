#include "kmeans/points.hpp"

#include "kmeans/neighbours.hpp"

namespace mvrfast {
namespace {

constexpr size_t kMedianSample = 255;

// The thread that waits may be the one that watches for Ctrl-C.
std::unique_lock<std::mutex> wait_for(std::mutex& mutex, Job& job) {
  std::unique_lock lock(mutex, std::defer_lock);
  while (!lock.try_lock()) {
    job.checkpoint();
    std::this_thread::sleep_for(std::chrono::microseconds(50));
  }
  return lock;
}

std::vector<double> rough_median(Matrix data, double scale, Job& job) {
  std::vector<double> median(data.n_columns);
  std::vector<double> sample(std::min(data.n_rows, kMedianSample));
  const auto middle = sample.begin() + sample.size() / 2;
  job.each(data.n_columns, sample.size(), [&](size_t d) {
    for (size_t i = 0; i < sample.size(); ++i) {
      sample[i] = data.row(i * data.n_rows / sample.size())[d] * scale;
    }
    std::nth_element(sample.begin(), middle, sample.end());
    median[d] = *middle;
  });
  return median;
}

double reach(Matrix data, double scale, const std::vector<double>& origin, Job& job) {
  double largest = 0;
  job.each(data.n_rows, data.n_columns, [&](size_t i) {
    for (size_t d = 0; d < data.n_columns; ++d) {
      largest = std::max(largest, std::abs(data.row(i)[d] * scale - origin[d]));
    }
  });
  return largest;
}

template <class Source>
Tiles<float> narrow(size_t n_points, size_t n_dims, Job& job, Source value) {
  if (n_dims > kMostBoxDims) return {n_points, n_dims, job, value};

  std::vector<SmallPoint> points(n_points);
  job.each(n_points, n_dims, [&](size_t i) {
    for (size_t d = 0; d < n_dims; ++d) points[i][d] = static_cast<float>(value(i, d));
  });
  group_neighbours(points.data(), n_points, job);
  return {n_points, n_dims, job, [&](size_t i, size_t d) { return points[i][d]; }};
}

// Of each run of `n_tiles` tiles.
Aligned<float> bounding_boxes(const Tiles<float>& points, size_t n_tiles, Job& job) {
  const size_t n_dims = points.n_dims(), n_boxes = (points.n_tiles() + n_tiles - 1) / n_tiles;
  if (n_dims > kMostBoxDims) return {};
  Aligned<float> boxes((n_boxes / kChunkTiles + 1) * kChunkTiles * 2 * n_dims);
  job.each(n_boxes, n_tiles * kTile, [&](size_t b) {
    const size_t first = b * n_tiles * kTile;
    const size_t end = std::min(first + n_tiles * kTile, points.n_points());
    for (size_t d = 0; d < n_dims; ++d) {
      float low = points(first, d), high = low;
      for (size_t i = first; i < end; ++i) {
        low = std::min(low, points(i, d)), high = std::max(high, points(i, d));
      }
      float* box = &boxes[(b / kChunkTiles * n_dims + d) * 2 * kChunkTiles + b % kChunkTiles];
      box[0] = (high + low) / 2;
      box[kChunkTiles] = (high - low) / 2;
    }
  });
  return boxes;
}

}  // namespace

Points::Points(Matrix given, Job& job)
    : data(given),
      exact_scale(scale_for_squares(data, job)),
      origin(rough_median(data, exact_scale, job)),
      fast_scale(scale_toward(reach(data, exact_scale, origin, job), 30)),
      fast(narrow(data.n_rows, data.n_columns, job,
                  [&](size_t i, size_t d) { return (exact(i, d) - origin[d]) * fast_scale; })),
      row_size((data.n_columns / kRowStep + 1) * kRowStep),
      boxes(bounding_boxes(fast, 1, job)),
      chunk_boxes(bounding_boxes(fast, kChunkTiles, job)) {
  job.each(fast.n_tiles(), kTile * data.n_columns, [&](size_t t) {
    const float* x = fast.view().values + t * kTile * data.n_columns;
    double norms[kTile] = {};
    for (size_t d = 0; d < data.n_columns; ++d, x += kTile) {
      for (size_t i = 0; i < kTile; ++i) norms[i] += static_cast<double>(x[i]) * x[i];
    }
    for (const double norm : norms) sum_of_squares += norm;
  });
}

const Aligned<float>& Points::rows(Job& job) const {
  const std::unique_lock lock = wait_for(mutex_, job);
  if (rows_.empty()) {
    Aligned<float> made;
    made.reserve(data.n_rows * row_size);
    job.each(data.n_rows, row_size, [&](size_t i) {
      if (i % kTile == 0) made.resize(std::min(i + kTile, data.n_rows) * row_size);
      fast.copy_point(i, &made[i * row_size]);
      made[i * row_size + data.n_columns] = 1;
    });
    rows_ = std::move(made);
  }
  return rows_;
}

double Points::bytes(size_t n_points, size_t n_dims, size_t n_threads) {
  return 4.0 * (n_points + kTile) * (2 * n_dims + kRowStep + 2 * n_threads);
}

const Tiles<double>& Points::exact_tiles(Job& job) const {
  const std::unique_lock lock = wait_for(mutex_, job);
  if (!exact_tiles_) {
    exact_tiles_.emplace(data.n_rows, data.n_columns, job,
                         [&](size_t i, size_t d) { return exact(i, d); });
  }
  return *exact_tiles_;
}

bool Points::resolves(const std::vector<double>& centers, double inertia) const {
  // Scores keep 18 bits of |x|^2. A margin of 6 bits leaves only near ties in doubt.
  constexpr double kScoreStep = 0x1p-12;
  if (inertia > sum_of_squares * kScoreStep) return true;
  // Beyond this, the coordinates themselves may have lost what matters.
  if (inertia <= sum_of_squares * 0x1p-36) return false;

  // In between are heavy tails, which do no harm, and tight clusters far out, which do.
  const size_t n_dims = origin.size();
  const std::vector<double> zero(n_dims);
  for (size_t a = 0; a < centers.size(); a += n_dims) {
    const double step = squared_distance(&centers[a], zero.data(), n_dims) * kScoreStep;
    for (size_t b = 0; b < a; b += n_dims) {
      if (squared_distance(&centers[a], &centers[b], n_dims) <= step) return false;
    }
  }
  return true;
}

}  // namespace mvrfast
