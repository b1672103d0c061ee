#include "kmeans/kmeans.hpp"

#include <numeric>

#include "bindings/common.hpp"
#include "kmeans/nearest.hpp"

void mvrfast::bindings::bind_kmeans(py::module_& module) {
  module.def("kmeans", [](const Array<double>& points, const std::vector<size_t>& ks,
                          size_t n_starts, bool random, uint64_t seed, size_t workers,
                          py::object progress) {
    const Matrix data = view(points);
    const Effort effort = Effort::standard(n_starts, random);
    Array<int32_t> labels({ks.size(), data.n_rows});
    Array<double> centers({std::accumulate(ks.begin(), ks.end(), size_t{0}), data.n_columns});
    Array<double> inertia(ks.size());
    const KMeansOutput out{labels.mutable_data(), centers.mutable_data(), inertia.mutable_data()};
    run_released(workers, progress,
                 [&](Job& job) { kmeans(data, ks, effort, Stream(seed), out, job); });
    return py::make_tuple(labels, centers, inertia);
  });

  module.def("nearest_centers", [](const Array<double>& points, const Array<double>& centers,
                                   size_t workers) {
    const Matrix data = view(points), given = view(centers);
    Array<int32_t> labels(data.n_rows);
    int32_t* out = labels.mutable_data();
    run_released(workers, py::none(), [&](Job& job) { nearest_centers(data, given, out, job); });
    return labels;
  });

  module.def("rough_inertia", [](const Array<double>& points, size_t k, size_t n_starts,
                                 uint64_t seed, size_t workers, py::object progress) {
    const Matrix data = view(points);
    Effort effort = Effort::standard(n_starts, false);
    effort.rough = true;
    double inertia;
    run_released(workers, progress, [&](Job& job) {
      kmeans(data, {k}, effort, Stream(seed), {nullptr, nullptr, &inertia}, job);
    });
    return inertia;
  });
}
