#include "least_squares.hpp"

#include <optional>

#include "bindings/common.hpp"
#include "memory.hpp"
#include "sparse_fit.hpp"

namespace mvrfast::bindings {
namespace {

// The samples' weights, the values', the blocks, their variance, and the scale of their means.
using Errors = std::tuple<Array<double>, std::optional<Array<double>>,
                          std::optional<Array<int32_t>>, double, double>;

ErrorModel error_model(const Errors& errors) {
  const auto& [sample_weights, value_weights, blocks, block_variance, between_scale] = errors;
  return {sample_weights.data(), value_weights ? value_weights->data() : nullptr,
          blocks ? blocks->data() : nullptr, block_variance, between_scale};
}

// Allocates the output, and calls kernel(output, job).
template <class Kernel>
py::tuple solved(Matrix values, size_t n_contrasts, size_t n_tests, const std::string& by_sample,
                 size_t workers, Kernel kernel) {
  const size_t n = values.n_rows, n_features = values.n_columns;
  const bool reduced = by_sample == "reduced", with_leverages = by_sample == "leverages";
  const size_t n_residuals = by_sample.empty() ? 0 : n, n_leverages = with_leverages ? n : 0;
  require_memory("the linear fit",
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
  run_released(workers, py::none(), [&](Job& job) { kernel(out, job); });
  return py::make_tuple(squares, df, total, logs, effects, unscaled, between, between_df, residuals,
                        leverages);
}

}  // namespace

void bind_least_squares(py::module_& module) {
  module.def("least_squares", [](const Array<double>& values, const Array<double>& basis,
                                 const Array<int32_t>& order, const Errors& errors,
                                 const Array<double>& contrasts, const Array<double>& tested,
                                 const std::vector<size_t>& test_sizes,
                                 const std::string& by_sample, size_t workers) {
    const LinearProblem problem{view(values),    view(basis),  order.data(), error_model(errors),
                                view(contrasts), view(tested), test_sizes};
    return solved(problem.values, problem.contrasts.n_rows, test_sizes.size(), by_sample, workers,
                  [&](const LinearOutput& out, Job& job) { least_squares(problem, out, job); });
  });
  module.def("sparse_least_squares",
             [](const Array<double>& values, const Sparse& design, size_t n_columns,
                const Array<int32_t>& order, const Errors& errors,
                const std::vector<int32_t>& block_columns, const Sparse& contrasts,
                const std::string& by_sample, size_t workers) {
               const SparseProblem problem{view(values),   view(design),        n_columns,
                                           order.data(),   error_model(errors), block_columns,
                                           view(contrasts)};
               return solved(problem.values, problem.contrasts.n_rows, 0, by_sample, workers,
                             [&](const LinearOutput& out, Job& job) {
                               sparse_least_squares(problem, out, job);
                             });
             });
}

}  // namespace mvrfast::bindings
