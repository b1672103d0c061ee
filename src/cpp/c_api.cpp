#include "c_api.hpp"

#include <stdexcept>

#include "dispersion.hpp"
#include "kmeans/kmeans.hpp"
#include "reference.hpp"

namespace mvrfast::c_api {
namespace {

// Labels are 32-bit, and products of two counts must not overflow.
bool is_count(size_t n) { return n >= 1 && n <= INT32_MAX; }

bool are_ks(const size_t* ks, size_t n_ks, size_t most) {
  return ks != nullptr && is_count(n_ks) &&
         std::all_of(ks, ks + n_ks, [&](size_t k) { return k >= 1 && k <= most; });
}

bool is_matrix(Matrix m) {
  return m.values != nullptr && is_count(m.n_rows) && is_count(m.n_columns);
}

bool is_finite(Matrix m) {
  return std::all_of(m.values, m.row(m.n_rows), [](double x) { return std::isfinite(x); });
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
  if (!is_matrix(data) || !are_ks(ks, n_ks, n_points) || !is_count(n_starts) || !inertia) {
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
  if (!is_count(n_points) || !is_count(n_dims) || !are_ks(ks, n_ks, n_points - 1) ||
      !is_count(n_references) || !is_count(n_starts) || !log_dispersion) {
    return kBadArgument;
  }
  return run(workers, [&](Job& job) {
    mvrfast::gaussian_reference({n_points, n_dims, n_references}, {ks, ks + n_ks}, n_starts,
                                Stream(seed), log_dispersion, job);
  });
}

}  // namespace mvrfast::c_api
