#include "count_fit.hpp"

#include "bindings/common.hpp"
#include "memory.hpp"

namespace mvrfast::bindings {

void bind_count_fit(py::module_& module) {
  module.def("fit_counts", [](const Array<double>& rates, const Array<double>& exposures,
                              const Sparse& design, size_t n_columns, const Array<int32_t>& order,
                              const Array<double>& sample_weights, const Array<double>& variances,
                              bool linearized, bool with_means, double tolerance, size_t workers) {
    const CountProblem problem{view(rates),  view(exposures),       view(design),     n_columns,
                               order.data(), sample_weights.data(), variances.data(), tolerance};
    const size_t n_rows = linearized ? problem.rates.n_rows : 0, n_means = with_means ? n_rows : 0;
    const size_t n_features = problem.rates.n_columns;
    require_memory("the fit of the counts", 8.0 * n_features * (2 + 2 * n_rows + n_means / 2));
    Array<double> deviance(n_features), squares(n_features), working({n_rows, n_features}),
        weights({n_rows, n_features});
    Array<float> means({n_means, n_features});
    const CountOutput out{deviance.mutable_data(), squares.mutable_data(),
                          linearized ? working.mutable_data() : nullptr, weights.mutable_data(),
                          with_means ? means.mutable_data() : nullptr};
    run_released(workers, py::none(), [&](Job& job) { fit_counts(problem, out, job); });
    return py::make_tuple(deviance, working, weights, squares, means);
  });
  module.def("test_sides",
             [](const Array<float>& means, const Array<int32_t>& samples,
                const Array<double>& weights, const std::vector<size_t>& starts,
                const Array<double>& contrast, const Array<double>& by_feature, size_t workers) {
               const SideProblem problem{means.data(), samples.data(),  weights.data(),
                                         starts,       contrast.data(), view(by_feature)};
               Array<double> gains(problem.by_feature.n_columns);
               double* out = gains.mutable_data();
               run_released(workers, py::none(), [&](Job& job) { test_sides(problem, out, job); });
               return gains;
             });
}

}  // namespace mvrfast::bindings
