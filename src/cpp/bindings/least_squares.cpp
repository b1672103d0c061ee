#include "least_squares.hpp"

#include <optional>

#include "bindings/common.hpp"
#include "memory.hpp"

namespace mvrfast::bindings {

void bind_least_squares(py::module_& module) {
  module.def("least_squares", [](const Array<double>& values, const Array<double>& basis,
                                 const Array<int32_t>& order, const Array<double>& sample_weights,
                                 const std::optional<Array<double>>& value_weights,
                                 const std::optional<Array<int32_t>>& blocks, double block_variance,
                                 double between_scale, const Array<double>& contrasts,
                                 const Array<double>& tested, const std::vector<size_t>& test_sizes,
                                 const std::string& by_sample, size_t workers) {
    const ErrorModel errors{sample_weights.data(), value_weights ? value_weights->data() : nullptr,
                            blocks ? blocks->data() : nullptr, block_variance, between_scale};
    const LinearProblem problem{view(values),    view(basis),  order.data(), errors,
                                view(contrasts), view(tested), test_sizes};
    const size_t n = problem.values.n_rows, n_features = problem.values.n_columns;
    const size_t n_contrasts = problem.contrasts.n_rows, n_tests = test_sizes.size();
    const bool reduced = by_sample == "reduced", with_leverages = by_sample == "leverages";
    const size_t n_residuals = by_sample.empty() ? 0 : n, n_leverages = with_leverages ? n : 0;
    require_memory(
        "the linear fit",
        8.0 * n_features * (4 + 2 * (n_contrasts + n_tests) + n_residuals + n_leverages));
    Array<double> squares(n_features), df(n_features), total(n_features), logs(n_features),
        effects({n_contrasts, n_features}), unscaled({n_contrasts, n_features}),
        between({n_tests, n_features}), between_df({n_tests, n_features}),
        residuals({n_residuals, n_features}), leverages({n_leverages, n_features});
    const LinearOutput out{squares.mutable_data(),
                           df.mutable_data(),
                           total.mutable_data(),
                           logs.mutable_data(),
                           effects.mutable_data(),
                           unscaled.mutable_data(),
                           between.mutable_data(),
                           between_df.mutable_data(),
                           n_residuals && !reduced ? residuals.mutable_data() : nullptr,
                           with_leverages ? leverages.mutable_data() : nullptr,
                           reduced ? residuals.mutable_data() : nullptr};
    run_released(workers, py::none(), [&](Job& job) { least_squares(problem, out, job); });
    return py::make_tuple(squares, df, total, logs, effects, unscaled, between, between_df,
                          residuals, leverages);
  });
}

}  // namespace mvrfast::bindings
