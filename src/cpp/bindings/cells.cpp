#include "cells.hpp"

#include "bindings/common.hpp"
#include "number_text.hpp"

namespace mvrfast::bindings {
namespace {

using Positions = const Array<int64_t>&;

void check_rows(const Cells& cells, Positions rows) {
  const auto outside = [&](int64_t row) { return static_cast<size_t>(row) >= cells.rows().size(); };
  if (std::any_of(rows.data(), rows.data() + rows.size(), outside)) throw py::index_error();
}

py::list cell_texts(const Cells& cells, Positions rows, Positions columns) {
  check_rows(cells, rows);
  if (rows.size() != columns.size()) throw py::index_error();
  py::list texts(rows.size());
  std::string scratch;
  const int64_t *row_at = rows.data(), *column_at = columns.data();
  for (py::ssize_t i = 0, n = rows.size(); i < n; ++i) {
    const std::string_view text = cells.text(row_at[i], column_at[i], scratch);
    py::str item(text.empty() ? "" : text.data(), text.size());
    PyList_SET_ITEM(texts.ptr(), i, item.release().ptr());
  }
  return texts;
}

// Columns by rows: the values, and how each was spelled.
py::tuple cell_numbers(const Cells& cells, Positions rows, Positions columns,
                       const std::vector<std::string>& missing) {
  check_rows(cells, rows);
  const size_t n_rows = rows.size(), n_columns = columns.size();
  Array<double> values({n_columns, n_rows});
  Array<uint8_t> spellings({n_columns, n_rows});
  const int64_t *row_at = rows.data(), *column_at = columns.data();
  double* numbers = values.mutable_data();
  uint8_t* codes = spellings.mutable_data();
  run_released(1, py::none(), [&](Job& job) {
    std::string scratch;
    for (size_t i = 0; i < n_rows; ++i) {
      for (size_t j = 0; j < n_columns; ++j) {
        const std::string_view text = cells.text(row_at[i], column_at[j], scratch);
        const size_t at = j * n_rows + i;
        codes[at] = static_cast<uint8_t>(read_number(text, missing, numbers[at]));
      }
      if (i % 256 == 0) job.checkpoint();
    }
  });
  return py::make_tuple(values, spellings);
}

}  // namespace

void bind_cells(py::module_& module) {
  module.def("numbers_as_lines", [](const Array<double>& values) {
    const Matrix data = view(values);
    std::string text;
    run_released(1, py::none(), [&](Job& job) { text = numbers_as_lines(data, job); });
    return text;
  });
  py::class_<Cells>(module, "Cells")
      .def(py::init([](const py::bytes& text, char delimiter, bool span_lines, size_t most_cells) {
             const std::string_view view = text;
             if (view.size() >= UINT32_MAX) throw std::length_error("too much text");
             std::unique_ptr<Cells> cells;
             run_released(1, py::none(), [&](Job& job) {
               cells = std::make_unique<Cells>(view, delimiter, span_lines, most_cells, job);
             });
             return cells;
           }),
           py::keep_alive<1, 2>())
      .def_property_readonly("may_hide_rows", &Cells::may_hide_rows)
      .def("shape",
           [](const Cells& cells) {
             Array<int64_t> shape({size_t{3}, cells.rows().size()});
             int64_t* out = shape.mutable_data();
             const Cells::Row* rows = cells.rows().data();
             for (size_t i = 0, n = cells.rows().size(); i < n; ++i) {
               out[i] = rows[i].line, out[n + i] = rows[i].width, out[2 * n + i] = rows[i].used;
             }
             return shape;
           })
      .def("texts", cell_texts)
      .def("numbers", cell_numbers);
}

}  // namespace mvrfast::bindings
