#include "mixture.hpp"

#include <numeric>
#include <vector>

#include "ascent.hpp"
#include "dispatch.hpp"

namespace mvrfast {
namespace {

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

// Moves along `step` as far as all values stay well above zero.
void advance(Numbers& values, const Numbers& step) {
  double length = 1;
  for (size_t k = 0; k < values.size(); ++k) {
    if (step[k] < 0) length = std::min(length, -0.9 * values[k] / step[k]);
  }
  for (size_t k = 0; k < values.size(); ++k) values[k] += length * step[k];
}

// Weighted sums of rows by feature, and of their products.
class Sums {
 public:
  Sums(size_t n_rows, bool with_products)
      : n_(n_rows), sums_(n_ * kRun), products_(with_products * n_ * n_ * kRun) {}

  void add(const double* rows, const double* weights) {
    active_loops().add_products(rows, weights, n_, sums_.data(),
                                products_.empty() ? nullptr : products_.data());
  }

  void write(double* sums, double* products) const {
    add_lanes(sums_, sums);
    add_lanes(products_, products);
  }

 private:
  static void add_lanes(const Numbers& lanes, double* out) {
    for (size_t k = 0; k < lanes.size() / kRun; ++k) {
      out[k] = std::accumulate(&lanes[k * kRun], &lanes[k * kRun] + kRun, 0.0);
    }
  }

  size_t n_;
  Numbers sums_, products_;
};

// The features in tiles, with the densities that no count or slope changes.
class Likelihood {
 public:
  Likelihood(Matrix points, const double* weights, const Mixture& mixture, Job& job)
      : mixture_(mixture),
        job_(job),
        size_(mixture.size),
        n_tiles_(tiles_for(points)),
        weights_(weights, weights + points.n_columns) {
    require_memory("the mixture of effects", 4.0 * (3 * size_ + kMixtureRows) * points.n_columns);
    weights_.resize(n_tiles_ * kTile);
    points_.resize(n_tiles_ * kMixtureRows * kTile);
    halves_.resize(n_tiles_ * 2 * size_ * kTile);
    densities_.resize(n_tiles_ * size_ * kTile);
    each_tile([&](size_t tile) {
      load_tile(points, tile, point(tile));
      active_loops().mixture_halves(point(tile), mixture_, halves(tile));
    });
  }

  const Mixture& mixture() const { return mixture_; }
  double n_features() const { return std::accumulate(weights_.begin(), weights_.end(), 0.0); }

  // Works the densities out. Gives the features that the prior, with any tilts, gives to each
  // component for each unit of its count.
  Numbers prepare(bool tilted) {
    Numbers reach(size_, 1.0), counts(size_);
    double total = 0, prior_total = 0, ratios[kMostComponents * kTile];
    for (size_t k = 0; k < size_; ++k) {
      total += counts[k] = mixture_.components[k].count;
      prior_total += mixture_.components[k].prior_count;
    }
    Sums sums(size_, false);
    float factors[kMostComponents * kTile];
    each_tile([&](size_t tile) {
      active_loops().mixture_densities(point(tile), mixture_, halves(tile), densities(tile),
                                       tilted ? factors : nullptr);
      if (!tilted) return;
      active_loops().share_ratios(factors, counts.data(), size_, ratios);
      sums.add(ratios, &weights_[tile * kTile]);
    });
    if (!tilted) return reach;
    sums.write(reach.data(), nullptr);
    for (double& each : reach) each += prior_total / total;
    return reach;
  }

  // In the shares, which are the counts times their `reach`. Any `information` gets the lower
  // triangle of the negative Hessian.
  Numbers gradient(Numbers shares, const Numbers& reach, double* information) {
    Numbers found(size_);
    Sums sums(size_, information);
    double ratios[kMostComponents * kTile];
    for (size_t k = 0; k < size_; ++k) shares[k] /= reach[k];
    each_tile([&](size_t tile) {
      active_loops().share_ratios(densities(tile), shares.data(), size_, ratios);
      sums.add(ratios, &weights_[tile * kTile]);
    });
    sums.write(found.data(), information);
    for (size_t k = 0; k < size_; ++k) {
      found[k] /= reach[k];
      for (size_t j = 0; information && j <= k; ++j)
        information[k * size_ + j] /= reach[k] * reach[j];
    }
    return found;
  }

  void tilt(const TiltTerms& terms, const Numbers& slopes) {
    each_tile([&](size_t tile) {
      double tilts[2][kTile] = {};
      for (size_t k = 0; k < slopes.size(); ++k) {
        const double* row = terms.rows.row(k) + tile * kTile;
        double* sum = tilts[k >= terms.n_of_size];
        for (size_t i = 0, n = n_in(terms, tile); i < n; ++i) sum[i] += slopes[k] * row[i];
      }
      for (size_t i = 0; i < kTile; ++i) {
        point(tile)[kSizeTilt * kTile + i] = static_cast<float>(tilts[0][i]);
        point(tile)[kSignTilt * kTile + i] = static_cast<float>(tilts[1][i]);
      }
    });
  }

  // The log likelihood under the tilts, as `maximize` wants it.
  double of_slopes(const TiltTerms& terms, double* gradient, double* information) {
    const size_t n_terms = terms.rows.n_rows;
    Sums value(1, false), sums(n_terms, information);
    Numbers rows(n_terms * kTile);
    float found[kPosteriorRows * kTile];
    each_tile([&](size_t tile) {
      active_loops().mixture_slopes(point(tile), mixture_, halves(tile), found);
      std::copy_n(found + kLikelihood * kTile, kTile, rows.data());
      value.add(rows.data(), &weights_[tile * kTile]);
      for (size_t k = 0; k < n_terms; ++k) {
        const double* row = terms.rows.row(k) + tile * kTile;
        const float* slope = found + (k < terms.n_of_size ? kSizeSlope : kSignSlope) * kTile;
        for (size_t i = 0, n = n_in(terms, tile); i < n; ++i)
          rows[k * kTile + i] = row[i] * slope[i];
      }
      sums.add(rows.data(), &weights_[tile * kTile]);
    });
    double total;
    value.write(&total, nullptr);
    sums.write(gradient, information);
    return total;
  }

 private:
  static size_t n_in(const TiltTerms& terms, size_t tile) {
    return std::min(kTile, terms.rows.n_columns - tile * kTile);
  }
  float* point(size_t tile) { return &points_[tile * kMixtureRows * kTile]; }
  float* halves(size_t tile) { return &halves_[tile * 2 * size_ * kTile]; }
  float* densities(size_t tile) { return &densities_[tile * size_ * kTile]; }
  template <class Body>
  void each_tile(Body body) {
    job_.each(n_tiles_, size_ * size_ * kTile, body);
  }

  const Mixture mixture_;
  Job& job_;
  const size_t size_, n_tiles_;
  Numbers weights_;  // 0 where the last tile was filled up
  Aligned<float> points_, halves_, densities_;
};

// The problem is concave, and the prior counts act as a barrier at zero. EM would crawl where
// neighbouring components look alike, so after a few of its steps come primal-dual Newton steps.
void fit_counts(Likelihood& likelihood, bool tilted, double* counts) {
  const Component* components = likelihood.mixture().components;
  const size_t size = likelihood.mixture().size;
  const Numbers reach = likelihood.prepare(tilted);
  double total = likelihood.n_features();
  for (size_t k = 0; k < size; ++k) total += components[k].prior_count;
  Numbers shares(size, 1.0 / size), duals(size);
  for (size_t k = 0; tilted && k < size; ++k) shares[k] = components[k].count * reach[k] / total;
  for (size_t step = 0; step < (tilted ? 1 : kEmSteps); ++step) {
    const Numbers gradient = likelihood.gradient(shares, reach, nullptr);
    for (size_t k = 0; k < size; ++k) {
      shares[k] = (shares[k] * gradient[k] + components[k].prior_count) / total;
      duals[k] = components[k].prior_count / shares[k];
    }
  }
  for (size_t step = 0; step < kMostNewtonSteps; ++step) {
    Numbers information(size * size), dual_move(size);
    Numbers gradient = likelihood.gradient(shares, reach, information.data());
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
  for (size_t k = 0; k < size; ++k) shares[k] /= reach[k];
  if (tilted) total /= std::accumulate(shares.begin(), shares.end(), 0.0);
  for (size_t k = 0; k < size; ++k) counts[k] = shares[k] * total;
}

}  // namespace

void fit_mixture(Matrix points, const double* weights, Matrix table, double width, double* counts,
                 Job& job) {
  const std::vector<Component> components = as_components(table);
  const Mixture mixture{components.data(), components.size(), static_cast<float>(width), 1, 0};
  Likelihood likelihood(points, weights, mixture, job);
  fit_counts(likelihood, false, counts);
}

void fit_tilted_mixture(Matrix points, const double* weights, Matrix table, double width,
                        const TiltTerms& terms, double* counts, double* slopes, Job& job) {
  std::vector<Component> components = as_components(table);
  const Mixture mixture{components.data(), components.size(), static_cast<float>(width), 1, 0};
  Likelihood likelihood(points, weights, mixture, job);
  fit_counts(likelihood, false, counts);
  for (size_t k = 0; k < components.size(); ++k) {
    components[k].count = std::max(static_cast<float>(counts[k]), components[k].prior_count);
  }
  const auto of_slopes = [&](const Numbers& point, double* gradient, double* information) {
    likelihood.tilt(terms, point);
    return likelihood.of_slopes(terms, gradient, information);
  };
  const size_t n_terms = terms.rows.n_rows;
  const Numbers best = maximize(of_slopes, Numbers(n_terms), Numbers(n_terms, terms.precision));
  std::copy(best.begin(), best.end(), slopes);
  // Where only bright features change, the first counts took their effects for small ones, which
  // faint features could hide.
  likelihood.tilt(terms, best);
  fit_counts(likelihood, true, counts);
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
