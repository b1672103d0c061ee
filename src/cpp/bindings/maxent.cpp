#include "maxent.hpp"

#include "bindings/common.hpp"

namespace mvrfast::bindings {
namespace {

Axis axis_of(const Array<double>& nodes, const Array<double>& weights) {
  return {nodes.data(), weights.data(), static_cast<size_t>(nodes.size())};
}

}  // namespace

void bind_maxent(py::module_& module) {
  using Values = const Array<double>&;
  py::class_<Mesh>(module, "Mesh")
      .def(py::init(
          [](Values x, Values x_weights, Values y, Values y_weights, const Array<int64_t>& stops) {
            return Mesh(axis_of(x, x_weights), axis_of(y, y_weights), stops.data());
          }))
      .def("evaluate", [](const Mesh& mesh, Values multipliers, size_t workers) {
        const size_t n = multipliers.size(), order = n == n_monomials(2) ? 2 : 3;
        Array<double> gradient(n), hessian({n, n});
        const double* given = multipliers.data();
        double *first = gradient.mutable_data(), *second = hessian.mutable_data(), log_partition;
        run_released(workers, py::none(), [&](Job& job) {
          log_partition = mesh.evaluate(given, order, first, second, job);
        });
        return py::make_tuple(log_partition, gradient, hessian);
      });
}

}  // namespace mvrfast::bindings
