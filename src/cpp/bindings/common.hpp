// What every binding needs. mvrfast.kernels validates the arguments; the bindings trust them.
#pragma once

#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include "threads.hpp"
#include "tiles.hpp"

namespace mvrfast::bindings {

namespace py = pybind11;

template <class T>
using Array = py::array_t<T, py::array::c_style>;

inline Matrix view(const Array<double>& array) {
  return {array.data(), static_cast<size_t>(array.shape(0)), static_cast<size_t>(array.shape(1))};
}

// A matrix without its zeros: the rows' starts, and the entries' columns and values.
using Sparse = std::tuple<Array<int64_t>, Array<int32_t>, Array<double>>;

inline SparseRows view(const Sparse& matrix) {
  const auto& [starts, columns, entries] = matrix;
  return {static_cast<size_t>(starts.size()) - 1, starts.data(), columns.data(), entries.data()};
}

// Runs kernel(job) without the GIL, taking it back now and then for Ctrl-C and for `progress`.
template <class Kernel>
void run_released(size_t workers, const py::object& progress, Kernel kernel) {
  Job job(workers, [&](double share) {
    const py::gil_scoped_acquire held;
    if (PyErr_CheckSignals() != 0) throw py::error_already_set();
    if (!progress.is_none()) progress(share);
  });
  const py::gil_scoped_release released;
  kernel(job);
}

void bind_cells(py::module_& module);
void bind_estimation(py::module_& module);
void bind_kmeans(py::module_& module);
void bind_dispersion(py::module_& module);
void bind_reference(py::module_& module);
void bind_resample(py::module_& module);
void bind_least_squares(py::module_& module);
void bind_count_fit(py::module_& module);
void bind_maxent(py::module_& module);
void bind_mixture(py::module_& module);
void bind_correlations(py::module_& module);

}  // namespace mvrfast::bindings
