#include "correlations.hpp"

#include "bindings/common.hpp"

namespace mvrfast::bindings {

void bind_correlations(py::module_& module) {
  module.def("fisher_pairs", [](const Array<double>& values, size_t workers, py::object progress) {
    const Matrix data = view(values);
    PairSums sums;
    run_released(workers, progress, [&](Job& job) { sums = fisher_pairs(data, job); });
    return py::make_tuple(sums.squares, static_cast<int64_t>(sums.n_copies));
  });
}

}  // namespace mvrfast::bindings
