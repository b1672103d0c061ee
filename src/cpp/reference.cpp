#include "reference.hpp"

#include <numeric>

#include "kmeans/kmeans.hpp"
#include "kmeans/points.hpp"

namespace mvrfast {
namespace {

// Matrices are clustered side by side while they fit in this. Larger ones share their threads.
constexpr double kBytesAtOnce = 1e8;

std::vector<double> normal_values(size_t n, Stream stream, Job& job) {
  // Values come in pairs, so even pieces give those of one call.
  constexpr size_t kPiece = size_t{1} << 16;
  std::vector<double> values;
  values.reserve(n);
  for (size_t first = 0; first < n; first += kPiece) {
    job.checkpoint();
    values.resize(std::min(n, first + kPiece));
    stream.fill_normal(&values[first], values.size() - first);
  }
  return values;
}

void measure(Matrix noise, ReferenceShape shape, const std::vector<size_t>& ks, size_t n_starts,
             Stream stream, double* figures, Job& job) {
  std::vector<double> inertia(ks.size());
  std::vector<double> centers(std::accumulate(ks.begin(), ks.end(), size_t{0}) * shape.n_dims);
  // The method asks for the best of the starts, unrefined.
  const Effort effort{n_starts, Init::kPlusPlus, false, shape.controlled};
  kmeans(noise, ks, effort, stream, {nullptr, centers.data(), inertia.data()}, job);
  for (size_t i = 0; i < ks.size(); ++i) figures[i * shape.n_figures()] = std::log(inertia[i]);
  if (!shape.controlled) return;

  const Controls controls(noise, job);
  for (size_t i = 0, first = 0; i < ks.size(); first += ks[i++] * shape.n_dims) {
    double* out = figures + i * shape.n_figures() + 1;
    out = std::copy_n(controls.values().begin(), Controls::kCount, out);
    std::copy_n(controls.slopes(&centers[first], ks[i], job).begin(), Controls::kCount, out);
  }
}

}  // namespace

void gaussian_reference(ReferenceShape shape, const std::vector<size_t>& ks, size_t n_starts,
                        Stream stream, double* figures, Job& job) {
  const size_t n_values = shape.n_points * shape.n_dims, row_size = ks.size() * shape.n_figures();
  const double each = 8.0 * n_values + Points::bytes(shape.n_points, shape.n_dims, 1);
  const size_t n_at_once =
      std::clamp<size_t>(kBytesAtOnce / each, 1, job.n_threads(shape.n_references));
  require_memory("the reference", each * n_at_once + 8.0 * shape.n_references * row_size);
  job.expect(shape.n_references);
  const auto draw = [&](size_t reference) {
    // No k is 0, so child 0 is free for the noise, and no k-means call on this seed shares a
    // stream.
    const Stream own = stream.child(0).child(shape.first + reference);
    const std::vector<double> noise = normal_values(n_values, own.child(0), job);
    Job inner = Job::within(job, n_at_once);
    measure({noise.data(), shape.n_points, shape.n_dims}, shape, ks, n_starts, own,
            figures + reference * row_size, inner);
    job.advance();
  };
  job.run(shape.n_references, draw, n_at_once);
}

}  // namespace mvrfast
