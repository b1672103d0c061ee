#include "resample/resample.hpp"

#include "bindings/common.hpp"
#include "resample/mrpp.hpp"
#include "resample/pooled.hpp"

namespace mvrfast::bindings {
namespace {

Scheme scheme_named(const std::string& name) {
  if (name == "splits") return Scheme::kAllSplits;
  return name == "bootstrap" ? Scheme::kBootstrap : Scheme::kPermutation;
}

}  // namespace

void bind_resample(py::module_& module) {
  module.def("resample", [](const Array<double>& values, const std::vector<size_t>& sizes,
                            bool welch, const std::string& scheme, size_t n_resamples,
                            bool keep_null, uint64_t seed, size_t workers, py::object progress) {
    const Matrix data = view(values);
    require_memory("keeping the null", keep_null ? 8.0 * n_resamples * data.n_columns : 0);
    Array<double> observed(data.n_columns), null({keep_null ? n_resamples : 0, data.n_columns});
    Array<int64_t> n_extreme(data.n_columns), n_valid(data.n_columns);
    const ResampleOutput out{observed.mutable_data(), n_extreme.mutable_data(),
                             n_valid.mutable_data(), keep_null ? null.mutable_data() : nullptr};
    run_released(workers, progress, [&](Job& job) {
      resample(data, sizes, welch ? Statistic::kWelch : Statistic::kAnova, scheme_named(scheme),
               n_resamples, Stream(seed), out, job);
    });
    return py::make_tuple(observed, n_extreme, n_valid, null);
  });

  module.def(
      "pooled_null", [](const Array<double>& noise, const std::vector<size_t>& sizes,
                        const std::vector<double>& ratios, const Array<double>& prior_variance,
                        const Array<double>& lowest_share, double prior_df, double most_df,
                        const Array<int32_t>& orders, bool permuted, size_t n_bins,
                        double bin_width, size_t workers, py::object progress) {
        const Moderation moderation{prior_variance.data(), lowest_share.data(), prior_df, most_df};
        const Orders resamples{orders.data(), static_cast<size_t>(orders.shape(0)), permuted};
        require_memory("the pooled null", 8.0 * sizes.size() * n_bins);
        Array<int64_t> counts({sizes.size() - 1, n_bins});
        const Histogram out{counts.mutable_data(), n_bins, bin_width};
        const Matrix data = view(noise);
        run_released(workers, progress, [&](Job& job) {
          pooled_null(data, sizes, ratios, moderation, resamples, out, job);
        });
        return counts;
      });

  module.def("mrpp", [](const Array<double>& values, const std::vector<size_t>& sizes,
                        const std::string& scheme, size_t n_resamples, uint64_t seed,
                        size_t workers, py::object progress) {
    const Matrix data = view(values);
    Array<double> observed(data.n_columns);
    Array<int64_t> n_extreme(data.n_columns);
    double* ratios = observed.mutable_data();
    int64_t* counts = n_extreme.mutable_data();
    run_released(workers, progress, [&](Job& job) {
      mrpp(data, sizes, scheme_named(scheme), n_resamples, Stream(seed), ratios, counts, job);
    });
    return py::make_tuple(observed, n_extreme);
  });

  py::class_<Resampler>(module, "Resampler")
      .def(py::init([](std::vector<size_t> sizes, const std::string& scheme, uint64_t seed) {
        return Resampler(std::move(sizes), scheme_named(scheme), Stream(seed));
      }))
      .def("__iter__", [](py::object self) { return self; })
      .def("__next__", [](Resampler& self) {
        Array<int32_t> order(self.n_samples());
        if (!self.next(order.mutable_data())) throw py::stop_iteration();
        return order;
      });
}

}  // namespace mvrfast::bindings
