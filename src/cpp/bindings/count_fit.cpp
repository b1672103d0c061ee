#include "count_fit.hpp"

#include "bindings/common.hpp"
#include "memory.hpp"

namespace mvrfast::bindings {

void bind_count_fit(py::module_& module) {
  module.def("fit_counts", [](const Array<double>& rates, const Array<double>& exposures,
                              const Array<double>& design, const Array<int32_t>& order,
                              const Array<double>& sample_weights, const Array<double>& variances,
                              bool linearized, double tolerance, size_t workers) {
    const CountProblem problem{view(rates),           view(exposures),  view(design), order.data(),
                               sample_weights.data(), variances.data(), tolerance};
    const size_t n_rows = linearized ? problem.rates.n_rows : 0;
    const size_t n_features = problem.rates.n_columns;
    require_memory("the fit of the counts", 8.0 * n_features * (2 + 2 * n_rows));
    Array<double> deviance(n_features), squares(n_features), working({n_rows, n_features}),
        weights({n_rows, n_features});
    const CountOutput out{deviance.mutable_data(), squares.mutable_data(),
                          linearized ? working.mutable_data() : nullptr, weights.mutable_data()};
    run_released(workers, py::none(), [&](Job& job) { fit_counts(problem, out, job); });
    return py::make_tuple(deviance, working, weights, squares);
  });
}

}  // namespace mvrfast::bindings
