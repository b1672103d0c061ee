#include "ascent.hpp"
#include "bindings/common.hpp"
#include "detection.hpp"
#include "null_width.hpp"
#include "peaks.hpp"
#include "row_sums.hpp"
#include "t_tail.hpp"

namespace mvrfast::bindings {

void bind_estimation(py::module_& module) {
  module.def(
      "maximize", [](const py::function& sums, const Numbers& start, const Numbers& precision) {
        const auto likelihood = [&](const Numbers& point, double* gradient, double* information) {
          using Sums = std::tuple<double, Array<double>, Array<double>>;
          const auto [value, slope, products] =
              sums(Array<double>(point.size(), point.data()), information != nullptr).cast<Sums>();
          std::copy_n(slope.data(), point.size(), gradient);
          if (information) std::copy_n(products.data(), point.size() * point.size(), information);
          return value;
        };
        return maximize(likelihood, start, precision);
      });
  module.def("central_width", [](const Array<double>& features, double spread, double constant) {
    const Matrix rows = view(features);
    double width = 0;
    run_released(1, py::none(),
                 [&](Job& job) { width = central_width(rows, spread, constant, job); });
    return width;
  });
  module.def("find_peaks", [](const Array<double>& effects, const Array<double>& errors,
                              size_t workers) {
    const Matrix places = view(effects), widths = view(errors);
    std::vector<Peaks> found;
    run_released(workers, py::none(), [&](Job& job) { found = find_peaks(places, widths, job); });
    py::list rows;
    for (const auto& [highest_first, center] : found) {
      py::list peaks;
      for (const auto [place, height] : highest_first) peaks.append(py::make_tuple(place, height));
      rows.append(py::make_tuple(peaks, center));
    }
    return rows;
  });
  module.def("fit_detection",
             [](const Array<double>& predictors, const Array<double>& outcomes, double prior_off,
                double prior_on, const Numbers& start, const Numbers& precision) {
               const GapCases cases{view(predictors), view(outcomes), prior_off, prior_on};
               Numbers found;
               run_released(1, py::none(),
                            [&](Job& job) { found = fit_detection(cases, start, precision, job); });
               return found;
             });
  module.def("t_below", [](const Array<double>& statistics, const Array<double>& df) {
    const size_t n = statistics.size();
    Array<double> found(n);
    double* out = found.mutable_data();
    run_released(1, py::none(),
                 [&](Job& job) { t_below(statistics.data(), df.data(), n, out, job); });
    return found;
  });
  module.def("sum_rows", [](const Array<double>& values, const Array<int64_t>& rows) {
    const Matrix matrix = view(values);
    const size_t n_rows = rows.size();
    Array<double> totals(matrix.n_columns);
    Array<int64_t> counts(matrix.n_columns), sizes(n_rows);
    double* total = totals.mutable_data();
    int64_t *count = counts.mutable_data(), *size = sizes.mutable_data();
    run_released(1, py::none(),
                 [&](Job& job) { sum_rows(matrix, rows.data(), n_rows, total, count, size, job); });
    return py::make_tuple(totals, counts, sizes);
  });
}

}  // namespace mvrfast::bindings
