#include "mixture.hpp"

#include "bindings/common.hpp"

namespace mvrfast::bindings {
namespace {

std::vector<Component> as_components(const Array<double>& table) {
  const Matrix rows = view(table);
  std::vector<Component> components;
  for (size_t k = 0; k < rows.n_rows; ++k) {
    const auto at = [&](size_t column) { return static_cast<float>(rows.row(k)[column]); };
    components.push_back({at(0), at(1), at(2), at(3)});
  }
  return components;
}

}  // namespace

void bind_mixture(py::module_& module) {
  module.def("fit_mixtures", [](const Array<double>& points, const Array<double>& weights,
                                const Array<double>& table, const Array<double>& prior,
                                const std::vector<std::vector<int>>& ties, size_t workers) {
    const Matrix data = view(points);
    const std::vector<Component> components = as_components(table);
    std::vector<MixtureFit> fits;
    run_released(workers, py::none(), [&](Job& job) {
      fits = fit_mixtures(data, weights.data(), components, prior.data(), ties, job);
    });
    py::list found;
    for (const MixtureFit& fit : fits) found.append(py::make_tuple(fit.counts, fit.log_likelihood));
    return found;
  });
  module.def("mixture_odds",
             [](const Array<double>& points, const Array<double>& table,
                const Array<double>& counts, const Array<double>& least, size_t workers) {
               const Matrix data = view(points);
               const std::vector<Component> components = as_components(table);
               Array<double> odds({size_t{2}, data.n_columns});
               double* out = odds.mutable_data();
               run_released(workers, py::none(), [&](Job& job) {
                 mixture_odds(data, components, counts.data(), least.data(), out, job);
               });
               return odds;
             });
}

}  // namespace mvrfast::bindings
