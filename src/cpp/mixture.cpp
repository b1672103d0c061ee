#include "mixture.hpp"

#include <numeric>

#include "dispatch.hpp"

namespace mvrfast {
namespace {

using Counts = std::vector<double>;

constexpr size_t kMostCycles = 100, kTilesPerTask = 64;
constexpr double kSettled = 2e-3;

size_t tiles_for(Matrix points) { return (points.n_columns + kTile - 1) / kTile; }

// The last tile is filled up with copies of the last feature.
void tile_densities(Matrix points, size_t tile, const std::vector<Component>& components,
                    float* densities, float* null_logs) {
  // Within these limits nothing overflows in single precision, and t is as good as normal.
  constexpr double kLargest[kMixtureRows] = {1e8, 1e8, 1e3, 1e6, 1e12};
  float values[kMixtureRows * kTile];
  for (size_t row = 0; row < kMixtureRows; ++row) {
    for (size_t i = 0; i < kTile; ++i) {
      const double value = points.row(row)[std::min(tile * kTile + i, points.n_columns - 1)];
      values[row * kTile + i] = static_cast<float>(std::clamp(value, -1e8, kLargest[row]));
    }
  }
  active_loops().mixture_densities(values, components.data(), components.size(), densities,
                                   null_logs);
}

class Fitter {
 public:
  Fitter(Matrix points, const double* weights, const std::vector<Component>& components,
         const double* prior, Job& job)
      : size_(components.size()),
        n_tiles_(tiles_for(points)),
        prior_(prior, prior + size_),
        weights_(n_tiles_ * kTile),
        densities_(n_tiles_ * size_ * kTile) {
    std::copy(weights, weights + points.n_columns, weights_.begin());
    float null_logs[kTile];
    job.each(n_tiles_, size_ * kTile, [&](size_t tile) {
      tile_densities(points, tile, components, &densities_[tile * size_ * kTile], null_logs);
    });
  }

  // EM, with the extrapolation of Varadhan and Roland (2008) on the logarithms of the counts.
  MixtureFit fit(const std::vector<int>& ties, Job& job) const {
    Counts start(size_);
    for (size_t k = 0; k < size_; ++k) start[k] = ties[k] < 0 ? 0 : prior_[k];
    Step at = step(start, ties);
    for (size_t cycle = 0; cycle < kMostCycles; ++cycle) {
      job.checkpoint();
      const Step first = step(at.next, ties), second = step(first.next, ties);
      const Step leap = step(extrapolated(at.next, first.next, second.next), ties);
      const Step landed = step(leap.next, ties);
      const double before = first.posterior;
      at = landed.posterior > second.posterior ? landed : second;
      if (at.posterior - before < kSettled) break;
    }
    return {at.next, at.log_likelihood};
  }

 private:
  struct Step {
    Counts next;
    double log_likelihood, posterior;  // of the counts that the step began with
  };

  Step step(const Counts& counts, const std::vector<int>& ties) const {
    const double total = std::accumulate(counts.begin(), counts.end(), 0.0);
    std::vector<float> shares(size_), sums(size_ * kLanes);
    for (size_t k = 0; k < size_; ++k) shares[k] = static_cast<float>(counts[k] / total);
    const Loops& loops = active_loops();
    Step found = {Counts(size_), 0, 0};
    for (size_t tile = 0; tile < n_tiles_; ++tile) {
      found.log_likelihood +=
          loops.mixture_step(&densities_[tile * size_ * kTile], &weights_[tile * kTile],
                             shares.data(), size_, sums.data());
    }
    found.posterior = found.log_likelihood;
    Counts tied(size_), n_tied(size_);
    for (size_t k = 0; k < size_; ++k) {
      if (ties[k] < 0) continue;
      const float* lanes = &sums[k * kLanes];
      tied[ties[k]] += shares[k] * std::accumulate(lanes, lanes + kLanes, 0.0) + prior_[k];
      n_tied[ties[k]] += 1;
      found.posterior += prior_[k] * std::log(counts[k] / total);
    }
    for (size_t k = 0; k < size_; ++k) {
      if (ties[k] >= 0) found.next[k] = tied[ties[k]] / n_tied[ties[k]];
    }
    return found;
  }

  Counts extrapolated(const Counts& a, const Counts& b, const Counts& c) const {
    Counts move(size_), bend(size_), found(size_);
    double moved = 0, bent = 1e-30;
    for (size_t k = 0; k < size_; ++k) {
      if (a[k] == 0) continue;
      move[k] = std::log(b[k] / a[k]);
      bend[k] = std::log(c[k] / b[k]) - move[k];
      moved += a[k] * move[k] * move[k];
      bent += a[k] * bend[k] * bend[k];
    }
    const double stride = std::clamp(std::sqrt(moved / bent), 1.0, 64.0);
    for (size_t k = 0; k < size_; ++k) {
      const double change = std::clamp(stride * (2 * move[k] + stride * bend[k]), -4.0, 4.0);
      if (a[k] > 0) found[k] = std::max(a[k] * std::exp(change), prior_[k]);
    }
    return found;
  }

  size_t size_, n_tiles_;
  Counts prior_;
  Aligned<float> weights_, densities_;
};

}  // namespace

std::vector<MixtureFit> fit_mixtures(Matrix points, const double* weights,
                                     const std::vector<Component>& components, const double* prior,
                                     const std::vector<std::vector<int>>& ties, Job& job) {
  const Fitter fitter(points, weights, components, prior, job);
  std::vector<MixtureFit> fits(ties.size());
  job.run(ties.size(), [&](size_t law) { fits[law] = fitter.fit(ties[law], job); });
  return fits;
}

void mixture_odds(Matrix points, const std::vector<Component>& components, const double* counts,
                  const double* least, double* odds, Job& job) {
  const size_t size = components.size(), n = points.n_columns, n_tiles = tiles_for(points);
  const std::vector<float> given(counts, counts + size), floors(least, least + size);
  const double log_null = std::log2(counts[0]), log_two = std::log(2.0);
  job.run((n_tiles + kTilesPerTask - 1) / kTilesPerTask, [&](size_t task) {
    job.checkpoint();
    Aligned<float> densities(size * kTile);
    float null_logs[kTile], sides[2 * kTile];
    const size_t end = std::min(n_tiles, (task + 1) * kTilesPerTask);
    for (size_t tile = task * kTilesPerTask; tile < end; ++tile) {
      tile_densities(points, tile, components, densities.data(), null_logs);
      active_loops().mixture_sides(densities.data(), components.data(), given.data(), floors.data(),
                                   size, sides);
      for (size_t i = 0, at = tile * kTile; i < kTile && at < n; ++i, ++at) {
        odds[at] = (sides[i] - log_null - null_logs[i]) * log_two;
        odds[n + at] = (sides[kTile + i] - log_null - null_logs[i]) * log_two;
      }
    }
  });
}

}  // namespace mvrfast
