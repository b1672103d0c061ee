#include "mixture.hpp"

#include <numeric>
#include <vector>

#include "dispatch.hpp"

namespace mvrfast {
namespace {

using Numbers = std::vector<double>;

constexpr size_t kEmSteps = 3, kMostNewtonSteps = 100, kTilesPerTask = 64;
// Twice the gain in log likelihood that one more step promises.
constexpr double kSettled = 1e-6;

size_t tiles_for(Matrix points) { return (points.n_columns + kTile - 1) / kTile; }

std::vector<Component> as_components(Matrix table) {
  std::vector<Component> components;
  for (size_t k = 0; k < table.n_rows; ++k) {
    const auto at = [&](size_t column) { return static_cast<float>(table.row(k)[column]); };
    components.push_back({at(0), at(1), at(2), at(3), at(4), at(5)});
  }
  return components;
}

// The last tile is filled up with copies of the last feature.
void load_tile(Matrix points, size_t tile, float* values) {
  // Within these limits nothing overflows in single precision, and t is as good as normal.
  constexpr double kLargest[kMixtureRows] = {1e8, 1e8, 1e3, 1e3, 1e3};
  constexpr double kSmallest[kMixtureRows] = {-1e8, 0, 1e-2, -1e3, -1e3};
  for (size_t row = 0; row < kMixtureRows; ++row) {
    for (size_t i = 0; i < kTile; ++i) {
      const double value = points.row(row)[std::min(tile * kTile + i, points.n_columns - 1)];
      values[row * kTile + i] =
          static_cast<float>(std::clamp(value, kSmallest[row], kLargest[row]));
    }
  }
}

// Solves matrix x = right by elimination. The matrix is positive definite, and only its lower
// triangle is read.
Numbers solve(Numbers matrix, Numbers right) {
  const size_t n = right.size();
  for (size_t j = 0; j < n; ++j) {
    for (size_t i = j + 1; i < n; ++i) {
      const double factor = matrix[i * n + j] / matrix[j * n + j];
      for (size_t k = j + 1; k <= i; ++k) matrix[i * n + k] -= factor * matrix[k * n + j];
      right[i] -= factor * right[j];
    }
  }
  for (size_t j = n; j-- > 0;) {
    for (size_t i = j + 1; i < n; ++i) right[j] -= matrix[i * n + j] * right[i];
    right[j] /= matrix[j * n + j];
  }
  return right;
}

// Moves along `step` as far as all values stay well above zero.
void advance(Numbers& values, const Numbers& step) {
  double length = 1;
  for (size_t k = 0; k < values.size(); ++k) {
    if (step[k] < 0) length = std::min(length, -0.9 * values[k] / step[k]);
  }
  for (size_t k = 0; k < values.size(); ++k) values[k] += length * step[k];
}

// The log likelihood of the components' shares, through its first two derivatives.
class Likelihood {
 public:
  Likelihood(Matrix points, const double* weights, const Mixture& mixture, bool tilted, Job& job)
      : size_(mixture.size),
        n_(points.n_columns),
        weights_(weights),
        densities_(n_ * size_),
        reach_(size_, tilted ? 0 : 1) {
    float values[kMixtureRows * kTile], tile_densities[kMostComponents * kTile];
    float factors[kMostComponents * kTile];
    job.each(tiles_for(points), size_ * kTile, [&](size_t tile) {
      load_tile(points, tile, values);
      active_loops().mixture_densities(values, mixture, tile_densities, tilted ? factors : nullptr);
      for (size_t i = 0, at = tile * kTile; i < kTile && at < n_; ++i, ++at) {
        for (size_t k = 0; k < size_; ++k)
          densities_[at * size_ + k] = tile_densities[k * kTile + i];
        if (tilted) add_reach(factors + i, weights[at], mixture);
      }
    });
    if (tilted) divide_by_reach(mixture);
  }

  // The features that the tilted prior gives to a component, for each unit of its count.
  double reach(size_t k) const { return reach_[k]; }

  // Gives the gradient, and adds the negative Hessian to `information` unless that is null.
  Numbers gradient(const Numbers& shares, double* information, Job& job) const {
    Numbers found(size_);
    double ratios[kMostComponents];
    job.each(n_, size_ * size_, [&](size_t feature) {
      const float* densities = &densities_[feature * size_];
      const double inverse = 1 / std::inner_product(shares.begin(), shares.end(), densities, 0.0);
      for (size_t k = 0; k < size_; ++k) {
        ratios[k] = densities[k] * inverse;
        const double weighted = ratios[k] * weights_[feature];
        found[k] += weighted;
        if (!information) continue;
        for (size_t j = 0; j <= k; ++j) information[k * size_ + j] += weighted * ratios[j];
      }
    });
    return found;
  }

 private:
  void add_reach(const float* factors, double weight, const Mixture& mixture) {
    double total = 0;
    for (size_t k = 0; k < size_; ++k) total += mixture.components[k].count * factors[k * kTile];
    for (size_t k = 0; k < size_; ++k) reach_[k] += weight / total * factors[k * kTile];
  }

  void divide_by_reach(const Mixture& mixture) {
    double counts = 0, prior_counts = 0;
    for (size_t k = 0; k < size_; ++k) {
      counts += mixture.components[k].count;
      prior_counts += mixture.components[k].prior_count;
    }
    for (double& each : reach_) each += prior_counts / counts;
    for (size_t at = 0; at < n_; ++at) {
      for (size_t k = 0; k < size_; ++k)
        densities_[at * size_ + k] /= static_cast<float>(reach_[k]);
    }
  }

  size_t size_, n_;
  const double* weights_;
  std::vector<float> densities_;  // [feature][component]
  Numbers reach_;
};

}  // namespace

// The problem is concave, and the prior counts act as a barrier at zero. EM would crawl where
// neighbouring components look alike, so after a few of its steps come primal-dual Newton steps.
void fit_mixture(Matrix points, const double* weights, Matrix table, double width, bool tilted,
                 double* counts, Job& job) {
  const std::vector<Component> components = as_components(table);
  const size_t size = components.size();
  require_memory("the mixture of effects", 4.0 * size * points.n_columns);
  const Mixture mixture{components.data(), size, static_cast<float>(width), 1, 0};
  const Likelihood likelihood(points, weights, mixture, tilted, job);

  double total = std::accumulate(weights, weights + points.n_columns, 0.0);
  for (const Component& part : components) total += part.prior_count;
  Numbers shares(size, 1.0 / size), duals(size);
  for (size_t step = 0; step < kEmSteps; ++step) {
    const Numbers gradient = likelihood.gradient(shares, nullptr, job);
    for (size_t k = 0; k < size; ++k) {
      shares[k] = (shares[k] * gradient[k] + components[k].prior_count) / total;
      duals[k] = components[k].prior_count / shares[k];
    }
  }
  for (size_t step = 0; step < kMostNewtonSteps; ++step) {
    Numbers information(size * size), dual_move(size);
    Numbers gradient = likelihood.gradient(shares, information.data(), job);
    for (size_t k = 0; k < size; ++k) {
      gradient[k] += components[k].prior_count / shares[k] - total;
      information[k * size + k] += duals[k] / shares[k];
    }
    const Numbers move = solve(information, gradient);
    for (size_t k = 0; k < size; ++k) {
      dual_move[k] = (components[k].prior_count - duals[k] * move[k]) / shares[k] - duals[k];
    }
    advance(shares, move);
    advance(duals, dual_move);
    if (std::inner_product(move.begin(), move.end(), gradient.begin(), 0.0) < kSettled) break;
  }
  for (size_t k = 0; k < size; ++k) shares[k] /= likelihood.reach(k);
  if (tilted) total /= std::accumulate(shares.begin(), shares.end(), 0.0);
  for (size_t k = 0; k < size; ++k) counts[k] = shares[k] * total;
}

void mixture_posterior(Matrix points, Matrix table, double width, double test_width,
                       double threshold, bool with_rates, double* out, Job& job) {
  const std::vector<Component> components = as_components(table);
  const Mixture mixture{components.data(), components.size(), static_cast<float>(width),
                        static_cast<float>(test_width),
                        static_cast<float>(std::min(threshold, 1e4))};
  const size_t n = points.n_columns, n_tiles = tiles_for(points);
  job.run((n_tiles + kTilesPerTask - 1) / kTilesPerTask, [&](size_t task) {
    job.checkpoint();
    float values[kMixtureRows * kTile], found[kPosteriorRows * kTile];
    const size_t end = std::min(n_tiles, (task + 1) * kTilesPerTask);
    for (size_t tile = task * kTilesPerTask; tile < end; ++tile) {
      load_tile(points, tile, values);
      active_loops().mixture_posterior(values, mixture, with_rates, found);
      for (size_t row = 0; row < kPosteriorRows; ++row) {
        const size_t first = tile * kTile;
        std::copy_n(found + row * kTile, std::min(kTile, n - first), out + row * n + first);
      }
    }
  });
}

}  // namespace mvrfast
