#include "kmeans/points.hpp"

#include <array>

namespace mvrfast {
namespace {

constexpr size_t kMedianSample = 255;

std::vector<double> rough_median(const Tiles<double>& points) {
  std::vector<double> median(points.n_dims());
  std::vector<double> sample(std::min(points.n_points(), kMedianSample));
  const auto middle = sample.begin() + sample.size() / 2;
  for (size_t d = 0; d < points.n_dims(); ++d) {
    for (size_t i = 0; i < sample.size(); ++i) {
      sample[i] = points(i * points.n_points() / sample.size(), d);
    }
    std::nth_element(sample.begin(), middle, sample.end());
    median[d] = *middle;
  }
  return median;
}

double reach(const Tiles<double>& points, const std::vector<double>& origin) {
  double largest = 0;
  for (size_t i = 0; i < points.n_points(); ++i) {
    for (size_t d = 0; d < points.n_dims(); ++d) {
      largest = std::max(largest, std::abs(points(i, d) - origin[d]));
    }
  }
  return largest;
}

// Orders points as the leaves of a k-d tree, so that each tile covers a small box.
template <class Iterator>
void group_neighbours(Iterator first, Iterator last, size_t n_dims) {
  const size_t n_tiles = (last - first + kTile - 1) / kTile;
  if (n_tiles <= 1) return;
  auto low = *first, high = *first;
  for (Iterator point = first; point != last; ++point) {
    for (size_t d = 0; d < kMostBoxDims; ++d) {
      low[d] = std::min(low[d], (*point)[d]);
      high[d] = std::max(high[d], (*point)[d]);
    }
  }
  size_t widest = 0;
  for (size_t d = 1; d < n_dims; ++d) {
    if (high[d] - low[d] > high[widest] - low[widest]) widest = d;
  }
  const Iterator middle = first + n_tiles / 2 * kTile;
  std::nth_element(first, middle, last,
                   [=](const auto& a, const auto& b) { return a[widest] < b[widest]; });
  group_neighbours(first, middle, n_dims);
  group_neighbours(middle, last, n_dims);
}

Tiles<float> narrow(const Tiles<double>& exact, const std::vector<double>& origin, double scale) {
  const size_t n_points = exact.n_points(), n_dims = exact.n_dims();
  const auto value = [&](size_t i, size_t d) {
    return static_cast<float>((exact(i, d) - origin[d]) * scale);
  };
  if (n_dims > kMostBoxDims) return {n_points, n_dims, value};

  std::vector<std::array<float, kMostBoxDims>> points(n_points);
  for (size_t i = 0; i < n_points; ++i) {
    for (size_t d = 0; d < n_dims; ++d) points[i][d] = value(i, d);
  }
  group_neighbours(points.begin(), points.end(), n_dims);
  return {n_points, n_dims, [&](size_t i, size_t d) { return points[i][d]; }};
}

Aligned<float> bounding_boxes(const Tiles<float>& points) {
  const size_t n_dims = points.n_dims();
  if (n_dims > kMostBoxDims) return {};
  Aligned<float> boxes((points.n_tiles() / kChunkTiles + 1) * kChunkTiles * 2 * n_dims);
  for (size_t tile = 0; tile < points.n_tiles(); ++tile) {
    const size_t count = std::min(kTile, points.n_points() - tile * kTile);
    for (size_t d = 0; d < n_dims; ++d) {
      const float* values = points.view().values + (tile * n_dims + d) * kTile;
      const auto [low, high] = std::minmax_element(values, values + count);
      float* box = &boxes[(tile / kChunkTiles * n_dims + d) * 2 * kChunkTiles + tile % kChunkTiles];
      box[0] = (*high + *low) / 2;
      box[kChunkTiles] = (*high - *low) / 2;
    }
  }
  return boxes;
}

}  // namespace

Points::Points(Matrix data)
    : exact_scale(scale_for_squares(data)),
      exact(data.n_rows, data.n_columns,
            [&](size_t i, size_t d) { return data.row(i)[d] * exact_scale; }),
      origin(rough_median(exact)),
      fast_scale(scale_toward(reach(exact, origin), 30)),
      fast(narrow(exact, origin, fast_scale)),
      row_size((data.n_columns / kRowStep + 1) * kRowStep),
      rows(data.n_rows * row_size),
      boxes(bounding_boxes(fast)) {
  for (size_t i = 0; i < data.n_rows; ++i) {
    float* row = &rows[i * row_size];
    fast.copy_point(i, row);
    row[data.n_columns] = 1;
    double norm = 0;
    for (size_t d = 0; d < data.n_columns; ++d) norm += static_cast<double>(row[d]) * row[d];
    sum_of_squares += norm;
  }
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
