#include "c_api.hpp"

#include <cfloat>
#include <numeric>
#include <stdexcept>

#include "correlations.hpp"
#include "dispersion.hpp"
#include "kmeans/kmeans.hpp"
#include "least_squares.hpp"
#include "maxent.hpp"
#include "mixture.hpp"
#include "reference.hpp"
#include "resample/mrpp.hpp"
#include "resample/resample.hpp"

namespace mvrfast::c_api {
namespace {

// Labels are 32-bit, and products of two counts must not overflow.
bool is_count(size_t n) { return n >= 1 && n <= INT32_MAX; }

bool all_between(const size_t* values, size_t n, size_t least, size_t most) {
  return values != nullptr && is_count(n) &&
         std::all_of(values, values + n, [&](size_t x) { return x >= least && x <= most; });
}

bool is_matrix(Matrix m) {
  return m.values != nullptr && is_count(m.n_rows) && is_count(m.n_columns);
}

bool is_finite(Matrix m) {
  return std::all_of(m.values, m.row(m.n_rows), [](double x) { return std::isfinite(x); });
}

bool is_axis(Axis axis) {
  if (!axis.nodes || !axis.weights || !is_count(axis.size)) return false;
  for (size_t i = 0; i < axis.size; ++i) {
    const bool rises = i == 0 || axis.nodes[i] > axis.nodes[i - 1];
    const bool weighs = axis.weights[i] > 1 / kLargestOnMesh && axis.weights[i] < kLargestOnMesh;
    if (!(rises && weighs && std::abs(axis.nodes[i]) < kLargestOnMesh)) return false;
  }
  return true;
}

bool all_within(const double* values, size_t n, double least, double most) {
  return std::all_of(values, values + n, [&](double x) { return x >= least && x <= most; });
}

// The limits keep the inner loops within single precision.
Status check_mixture(Matrix points, Matrix components, double width, double test_width) {
  const double widths[] = {width, test_width};
  if (!is_matrix(points) || !is_matrix(components) || components.n_rows > kMostComponents ||
      !all_within(widths, 2, 1e-3, 1e6)) {
    return kBadArgument;
  }
  if (!is_finite(points) || !is_finite(components)) return kNotFinite;
  for (size_t k = 0; k < components.n_rows; ++k) {
    const double* row = components.row(k);
    if (!all_within(row, 4, 0, k ? 1e3 : 0) || !all_within(row + 4, 2, 1e-6, 1e12)) {
      return kBadArgument;
    }
  }
  return all_within(points.row(kPrecision), 2 * points.n_columns, 0, DBL_MAX) ? kOk : kBadArgument;
}

template <class Body>
int run(size_t workers, Body body) noexcept {
  if (workers == 0) return kBadArgument;
  try {
    Job job(workers);
    body(job);
    return kOk;
  } catch (const std::bad_alloc&) {
    return kNoMemory;
  } catch (const std::length_error&) {
    return kNoMemory;
  } catch (const std::exception&) {
    return kFailed;
  }
}

}  // namespace

int kmeans(const double* points, size_t n_points, size_t n_dims, const size_t* ks, size_t n_ks,
           size_t n_starts, bool random_starts, uint64_t seed, size_t workers, int32_t* labels,
           double* centers, double* inertia) noexcept {
  const Matrix data{points, n_points, n_dims};
  if (!is_matrix(data) || !all_between(ks, n_ks, 1, n_points) || !is_count(n_starts) || !inertia) {
    return kBadArgument;
  }
  if (!is_finite(data)) return kNotFinite;
  const Effort effort = Effort::standard(n_starts, random_starts);
  return run(workers, [&](Job& job) {
    mvrfast::kmeans(data, {ks, ks + n_ks}, effort, Stream(seed), {labels, centers, inertia}, job);
  });
}

int dispersion(const double* points, size_t n_points, size_t n_dims, const int32_t* labels,
               bool squared, size_t workers, double* result) noexcept {
  const Matrix data{points, n_points, n_dims};
  if (!is_matrix(data) || !labels || !result) return kBadArgument;
  if (!is_finite(data)) return kNotFinite;
  const Metric metric = squared ? Metric::kSquaredEuclidean : Metric::kEuclidean;
  return run(workers, [&](Job& job) { *result = mvrfast::dispersion(data, labels, metric, job); });
}

int gaussian_reference(size_t n_points, size_t n_dims, const size_t* ks, size_t n_ks,
                       size_t n_references, size_t n_starts, uint64_t seed, size_t workers,
                       double* log_dispersion) noexcept {
  if (!is_count(n_points) || !is_count(n_dims) || !all_between(ks, n_ks, 1, n_points - 1) ||
      !is_count(n_references) || !is_count(n_starts) || !log_dispersion) {
    return kBadArgument;
  }
  return run(workers, [&](Job& job) {
    mvrfast::gaussian_reference({n_points, n_dims, n_references}, {ks, ks + n_ks}, n_starts,
                                Stream(seed), log_dispersion, job);
  });
}

int resample(const double* values, size_t n_features, const size_t* sizes, size_t n_groups,
             int statistic, int scheme, size_t n_resamples, uint64_t seed, size_t workers,
             double* observed, int64_t* n_extreme, int64_t* n_valid, double* null) noexcept {
  if (n_groups < 2 || !all_between(sizes, n_groups, 2, INT32_MAX)) return kBadArgument;
  const Matrix data{values, std::accumulate(sizes, sizes + n_groups, size_t{0}), n_features};
  const auto chosen = static_cast<Statistic>(statistic);
  const auto draws = static_cast<Scheme>(scheme);
  const bool known =
      (chosen == Statistic::kAnova || (chosen == Statistic::kWelch && n_groups == 2)) &&
      draws >= Scheme::kAllSplits && draws <= Scheme::kBootstrap;
  if (!is_matrix(data) || !known || !is_count(n_resamples) || !observed || !n_extreme || !n_valid) {
    return kBadArgument;
  }
  if (std::any_of(values, data.row(data.n_rows), [](double x) { return std::isinf(x); })) {
    return kNotFinite;
  }
  return run(workers, [&](Job& job) {
    mvrfast::resample(data, {sizes, sizes + n_groups}, chosen, draws, n_resamples, Stream(seed),
                      {observed, n_extreme, n_valid, null}, job);
  });
}

int mrpp(const double* values, size_t n_features, const size_t* sizes, size_t n_groups, int scheme,
         size_t n_resamples, uint64_t seed, size_t workers, double* observed,
         int64_t* n_extreme) noexcept {
  if (n_groups < 2 || !all_between(sizes, n_groups, 1, INT32_MAX)) return kBadArgument;
  const Matrix data{values, std::accumulate(sizes, sizes + n_groups, size_t{0}), n_features};
  const auto draws = static_cast<Scheme>(scheme);
  const bool known = draws == Scheme::kAllSplits || draws == Scheme::kPermutation;
  if (!is_matrix(data) || !known || !is_count(n_resamples) || !observed || !n_extreme) {
    return kBadArgument;
  }
  if (!is_finite(data)) return kNotFinite;
  return run(workers, [&](Job& job) {
    mvrfast::mrpp(data, {sizes, sizes + n_groups}, draws, n_resamples, Stream(seed), observed,
                  n_extreme, job);
  });
}

int maxent_mesh(const double* x, const double* x_weights, size_t n_x, const double* y,
                const double* y_weights, size_t n_y, const int64_t* stops,
                const double* multipliers, size_t order, size_t workers, double* log_partition,
                double* gradient, double* hessian) noexcept {
  const Axis rows{x, x_weights, n_x}, columns{y, y_weights, n_y};
  if (!is_axis(rows) || !is_axis(columns) || order < 2 || order > 3 || !multipliers ||
      !log_partition || !gradient || !hessian) {
    return kBadArgument;
  }
  if (stops != nullptr) {
    const auto [least, most] = std::minmax_element(stops, stops + n_x);
    if (*least < 0 || *most == 0 || static_cast<size_t>(*most) > n_y) return kBadArgument;
  }
  const int status = run(workers, [&](Job& job) {
    *log_partition =
        Mesh(rows, columns, stops).evaluate(multipliers, order, gradient, hessian, job);
  });
  return status == kOk && !std::isfinite(*log_partition) ? kNotFinite : status;
}

int fisher_pairs(const double* residuals, size_t n_samples, size_t n_features, size_t workers,
                 double* sum_of_squares, int64_t* n_copies) noexcept {
  const Matrix data{residuals, n_samples, n_features};
  if (!is_matrix(data) || !sum_of_squares || !n_copies) return kBadArgument;
  if (!is_finite(data)) return kNotFinite;
  for (size_t j = 0; j < n_features; ++j) {
    size_t i = 0;
    while (i < n_samples && data.row(i)[j] == 0) ++i;
    if (i == n_samples) return kBadArgument;
  }
  return run(workers, [&](Job& job) {
    const PairSums sums = mvrfast::fisher_pairs(data, job);
    *sum_of_squares = sums.squares;
    *n_copies = static_cast<int64_t>(sums.n_copies);
  });
}

int least_squares(const double* values, size_t n_samples, size_t n_features, const double* basis,
                  size_t n_columns, const double* sample_weights, const double* contrasts,
                  size_t n_contrasts, size_t workers, double* effects, double* unscaled,
                  double* squares, double* df, double* residuals) noexcept {
  const Matrix data{values, n_samples, n_features}, columns{basis, n_samples, n_columns};
  const Matrix rows{contrasts, n_contrasts, n_columns};
  if (!is_matrix(data) || !is_matrix(columns) || !is_matrix(rows) || n_columns > n_samples ||
      !effects || !unscaled || !squares || !df ||
      (sample_weights && !all_within(sample_weights, n_samples, 1e-30, 1e30))) {
    return kBadArgument;
  }
  if (!is_finite(columns) || !is_finite(rows) ||
      std::any_of(values, data.row(n_samples), [](double x) { return std::isinf(x); })) {
    return kNotFinite;
  }
  return run(workers, [&](Job& job) {
    std::vector<int32_t> order(n_samples);
    std::iota(order.begin(), order.end(), 0);
    std::vector<double> ones(n_samples, 1), total(n_features), log_determinant(n_features);
    const ErrorModel errors{sample_weights ? sample_weights : ones.data(), nullptr, nullptr, 0, 1};
    const LinearProblem problem{data, columns, order.data(), errors, rows, {nullptr, 0, n_columns},
                                {}};
    const LinearOutput out{squares,   df,       total.data(), log_determinant.data(),
                           effects,   unscaled, nullptr,      nullptr,
                           residuals, nullptr,  nullptr};
    mvrfast::least_squares(problem, out, job);
  });
}

int fit_mixture(const double* points, const double* weights, size_t n_features,
                const double* components, size_t n_components, double width,
                double* counts) noexcept {
  const Matrix data{points, kMixtureRows, n_features};
  const Matrix table{components, n_components, kComponentColumns};
  if (const Status status = check_mixture(data, table, width, width)) return status;
  if (!weights || !all_within(weights, n_features, 0, 1e12) || !counts) return kBadArgument;
  return run(1, [&](Job& job) { mvrfast::fit_mixture(data, weights, table, width, counts, job); });
}

int mixture_posterior(const double* points, size_t n_features, const double* components,
                      size_t n_components, double width, double test_width, double threshold,
                      size_t workers, double* posterior) noexcept {
  const Matrix data{points, kMixtureRows, n_features};
  const Matrix table{components, n_components, kComponentColumns};
  if (const Status status = check_mixture(data, table, width, test_width)) return status;
  if (!posterior || !(threshold >= 0)) return kBadArgument;
  return run(workers, [&](Job& job) {
    mvrfast::mixture_posterior(data, table, width, test_width, threshold, true, posterior, job);
  });
}

}  // namespace mvrfast::c_api
