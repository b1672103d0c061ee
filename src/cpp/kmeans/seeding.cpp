#include "kmeans/seeding.hpp"

#include <limits>
#include <numeric>

namespace mvrfast {
namespace {

constexpr int kAttempts = 64;

// Each point's squared distance from the nearest seed, with the sums that let one be drawn quickly.
template <class Real>
class Weights {
 public:
  Weights(const Tiles<Real>& points, const SeedLoops<Real>& loops)
      : points_(points),
        loops_(loops),
        nearest_(points.n_padded()),
        running_(points.n_tiles() * kLanes) {
    std::fill_n(nearest_.begin(), points.n_points(), std::numeric_limits<Real>::max());
  }

  void add_seeds(const Real* centers, size_t count) {
    loops_.add_centers(points_.view(), centers, count, nearest_.data(), running_.data());
    const Real* totals = &running_[running_.size() - kLanes];
    for (size_t lane = 0; lane < kLanes; ++lane) {
      before_lane_[lane + 1] = before_lane_[lane] + totals[lane];
    }
  }

  double total() const { return before_lane_[kLanes]; }
  const Real* nearest() const { return nearest_.data(); }

  // A point with probability proportional to its weight: first its lane, then its tile.
  size_t draw(Stream& stream) const {
    double target = stream.uniform() * total();
    size_t lane = 0;
    for (size_t l = 1; l < kLanes; ++l) lane += before_lane_[l] <= target;
    target -= before_lane_[lane];

    size_t tile = 0;
    for (size_t left = points_.n_tiles(); left > 1; left -= left / 2) {
      tile += running_[(tile + left / 2 - 1) * kLanes + lane] <= target ? left / 2 : 0;
    }
    if (tile > 0) target -= running_[(tile - 1) * kLanes + lane];

    size_t point = tile * kTile + lane;
    for (size_t i = point; i + kLanes < (tile + 1) * kTile; i += kLanes) {
      target -= nearest_[i];
      point += target >= 0 ? kLanes : 0;
    }
    // Rounding can land on padding or on a seed, once in millions of draws.
    if (nearest_[point] > 0) return point;
    return std::max_element(nearest_.begin(), nearest_.end()) - nearest_.begin();
  }

  // Any point that differs from all seeds. Where nearly all are copies, a weighted draw finds one.
  size_t draw_unused(Stream& stream) const {
    for (int attempt = 0; attempt < kAttempts; ++attempt) {
      const size_t point = stream.below(points_.n_points());
      if (nearest_[point] > 0) return point;
    }
    return draw(stream);
  }

 private:
  const Tiles<Real>& points_;
  const SeedLoops<Real>& loops_;
  Aligned<Real> nearest_;
  Aligned<Real> running_;
  double before_lane_[kLanes + 1] = {};
};

template <class Real>
size_t lowest_total(const Aligned<Real>& totals) {
  size_t best = 0;
  double lowest = std::numeric_limits<double>::infinity();
  for (size_t c = 0; c < totals.size() / kLanes; ++c) {
    const Real* lanes = &totals[c * kLanes];
    const double total = std::accumulate(lanes, lanes + kLanes, 0.0);
    if (total < lowest) lowest = total, best = c;
  }
  return best;
}

// The same draws as Weights::draw_unused, without a pass over all points for each. Gives no seeds
// where so many points are copies that the weights are needed.
template <class Real>
std::vector<double> draw_distinct(const Tiles<Real>& points, size_t k, Stream stream, Job& job) {
  const size_t n_dims = points.n_dims();
  std::vector<Real> centers(k * n_dims);
  for (size_t c = 0; c < k; ++c) {
    job.checkpoint();
    Real* fresh = &centers[c * n_dims];
    const auto is_copy = [&] {
      for (const Real* seed = centers.data(); seed != fresh; seed += n_dims) {
        Real distance = 0;
        for (size_t d = 0; d < n_dims; ++d) distance += (fresh[d] - seed[d]) * (fresh[d] - seed[d]);
        if (distance == 0) return true;
      }
      return false;
    };
    int n_tried = 0;
    do {
      if (n_tried++ == kAttempts) return {};
      points.copy_point(stream.below(points.n_points()), fresh);
    } while (is_copy());
  }
  return {centers.begin(), centers.end()};
}

}  // namespace

template <class Real>
std::vector<double> choose_seeds(const Tiles<Real>& points, const SeedLoops<Real>& loops,
                                 std::vector<double> centers, size_t k, Init init, Stream stream,
                                 Job& job) {
  if (init == Init::kRandom && centers.empty()) {
    std::vector<double> drawn = draw_distinct(points, k, stream, job);
    if (!drawn.empty()) return drawn;
  }
  const size_t n_dims = points.n_dims();
  const size_t n_candidates = 2 + static_cast<size_t>(std::log(static_cast<double>(k)));
  std::vector<Real> candidates(n_candidates * n_dims);
  Aligned<Real> totals(n_candidates * kLanes);
  Weights<Real> weights(points, loops);
  centers.reserve(k * n_dims);

  const auto accept = [&](size_t candidate) {
    const Real* center = &candidates[candidate * n_dims];
    centers.insert(centers.end(), center, center + n_dims);
    weights.add_seeds(center, 1);
  };
  for (size_t i = 0; i < centers.size(); i += candidates.size()) {
    job.checkpoint();
    const size_t n_values = std::min(candidates.size(), centers.size() - i);
    std::copy_n(&centers[i], n_values, candidates.begin());
    weights.add_seeds(candidates.data(), n_values / n_dims);
  }
  if (centers.empty()) {
    points.copy_point(stream.below(points.n_points()), candidates.data());
    accept(0);
  }
  while (centers.size() < k * n_dims && weights.total() > 0) {
    job.checkpoint();
    if (init == Init::kRandom) {
      points.copy_point(weights.draw_unused(stream), candidates.data());
      accept(0);
      continue;
    }
    for (size_t c = 0; c < n_candidates; ++c) {
      points.copy_point(weights.draw(stream), &candidates[c * n_dims]);
    }
    std::fill(totals.begin(), totals.end(), Real{0});
    loops.try_centers(points.view(), candidates.data(), n_candidates, weights.nearest(),
                      totals.data());
    accept(lowest_total(totals));
  }
  return centers;
}

template std::vector<double> choose_seeds(const Tiles<float>&, const SeedLoops<float>&,
                                          std::vector<double>, size_t, Init, Stream, Job&);
template std::vector<double> choose_seeds(const Tiles<double>&, const SeedLoops<double>&,
                                          std::vector<double>, size_t, Init, Stream, Job&);

}  // namespace mvrfast
