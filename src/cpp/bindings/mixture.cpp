#include "mixture.hpp"

#include "bindings/common.hpp"

namespace mvrfast::bindings {

void bind_mixture(py::module_& module) {
  module.def("fit_mixture", [](const Array<double>& points, const Array<double>& weights,
                               const Array<double>& components, double width, bool tilted) {
    const Matrix data = view(points), table = view(components);
    Array<double> counts(table.n_rows);
    double* out = counts.mutable_data();
    run_released(1, py::none(), [&](Job& job) {
      fit_mixture(data, weights.data(), table, width, tilted, out, job);
    });
    return counts;
  });
  module.def("mixture_posterior",
             [](const Array<double>& points, const Array<double>& components, double width,
                double test_width, double threshold, bool with_rates, size_t workers) {
               const Matrix data = view(points), table = view(components);
               Array<double> found({size_t{kPosteriorRows}, data.n_columns});
               double* out = found.mutable_data();
               run_released(workers, py::none(), [&](Job& job) {
                 mixture_posterior(data, table, width, test_width, threshold, with_rates, out, job);
               });
               return found;
             });
}

}  // namespace mvrfast::bindings
