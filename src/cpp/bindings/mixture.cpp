#include "mixture.hpp"

#include "bindings/common.hpp"

namespace mvrfast::bindings {

void bind_mixture(py::module_& module) {
  module.def("fit_mixture", [](const Array<double>& points, const Array<double>& weights,
                               const Array<double>& components, double width) {
    const Matrix data = view(points), table = view(components);
    Array<double> counts(table.n_rows);
    double* out = counts.mutable_data();
    run_released(1, py::none(),
                 [&](Job& job) { fit_mixture(data, weights.data(), table, width, out, job); });
    return counts;
  });
  module.def(
      "fit_tilted_mixture",
      [](const Array<double>& points, const Array<double>& weights, const Array<double>& components,
         double width, const Array<double>& rows, size_t n_of_size, double precision) {
        const Matrix data = view(points), table = view(components);
        const TiltTerms terms{view(rows), n_of_size, precision};
        Array<double> counts(table.n_rows), slopes(terms.rows.n_rows);
        double *out = counts.mutable_data(), *fitted = slopes.mutable_data();
        run_released(1, py::none(), [&](Job& job) {
          fit_tilted_mixture(data, weights.data(), table, width, terms, out, fitted, job);
        });
        return py::make_tuple(counts, slopes);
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
