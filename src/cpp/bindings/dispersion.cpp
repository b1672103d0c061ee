#include "dispersion.hpp"

#include "bindings/common.hpp"

void mvrfast::bindings::bind_dispersion(py::module_& module) {
  module.def("dispersion", [](const Array<double>& points, const Array<int32_t>& labels,
                              bool squared, size_t workers, py::object progress) {
    const Matrix data = view(points);
    const int32_t* clusters = labels.data();
    const Metric metric = squared ? Metric::kSquaredEuclidean : Metric::kEuclidean;
    double result = 0;
    run_released(workers, progress,
                 [&](Job& job) { result = dispersion(data, clusters, metric, job); });
    return result;
  });
}
