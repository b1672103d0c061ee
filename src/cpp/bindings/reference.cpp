#include "reference.hpp"

#include "bindings/common.hpp"

void mvrfast::bindings::bind_reference(py::module_& module) {
  module.def("gaussian_reference",
             [](size_t n_points, size_t n_dims, const std::vector<size_t>& ks, size_t first,
                size_t n_references, size_t n_starts, bool controlled, uint64_t seed,
                size_t workers, py::object progress) {
               const ReferenceShape shape{n_points, n_dims, n_references, first, controlled};
               require_memory("the reference", 8.0 * n_references * ks.size() * shape.n_figures());
               Array<double> result({n_references, ks.size(), shape.n_figures()});
               double* out = result.mutable_data();
               run_released(workers, progress, [&](Job& job) {
                 gaussian_reference(shape, ks, n_starts, Stream(seed), out, job);
               });
               return result;
             });
}
