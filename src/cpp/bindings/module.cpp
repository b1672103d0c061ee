#include <stdexcept>

#include "bindings/common.hpp"
#include "dispatch.hpp"

PYBIND11_MODULE(_core, module) {
  using namespace mvrfast;
  namespace py = pybind11;

  py::register_local_exception_translator([](std::exception_ptr thrown) {
    try {
      if (thrown) std::rethrow_exception(thrown);
    } catch (const std::invalid_argument& error) {
      py::set_error(py::module_::import("mvrfast._support.errors").attr("InputError"),
                    error.what());
    } catch (const std::length_error&) {
      py::set_error(PyExc_MemoryError, "the request is too large for memory");
    }
  });

  try {
    active_loops();
  } catch (const std::invalid_argument&) {
    // The first kernel call throws this again, where a command can report it plainly.
  }

  module.def("instruction_set", [] { return active_loops().name; });
  module.def("supported_instruction_sets", [] {
    std::vector<std::string> names;
    for (const Loops* loops : supported_loops()) names.emplace_back(loops->name);
    return names;
  });
  module.def("cap_instruction_set", cap_loops);
  module.def("available_memory", available_memory);
  module.def("require_memory", require_memory);

  bindings::bind_cells(module);
  bindings::bind_kmeans(module);
  bindings::bind_dispersion(module);
  bindings::bind_reference(module);
  bindings::bind_resample(module);
  bindings::bind_least_squares(module);
  bindings::bind_estimation(module);
  bindings::bind_count_fit(module);
  bindings::bind_maxent(module);
  bindings::bind_mixture(module);
  bindings::bind_correlations(module);
}
