#include "maxent.hpp"

#include <array>

#include "dispatch.hpp"
#include "memory.hpp"

namespace mvrfast {
namespace {

constexpr size_t kX[] = {1, 0, 2, 1, 0, 3, 2, 1, 0};
constexpr size_t kY[] = {0, 1, 0, 1, 2, 0, 1, 2, 3};
constexpr size_t kRowsPerTask = 32;

// The polynomial along one row. It is monotone over the nodes between one cut and the next.
struct Row {
  double c[4] = {};
  size_t cuts[4] = {};
  double peak = -INFINITY;
  bool finite = true;

  double at(double y) const { return ((c[3] * y + c[2]) * y + c[1]) * y + c[0]; }
};

Row make_row(const double* multipliers, size_t n, double x, const double* y, size_t stop) {
  Row row;
  const double powers[] = {1, x, x * x, x * x * x};
  for (size_t m = 0; m < n; ++m) row.c[kY[m]] += multipliers[m] * powers[kX[m]];

  // The roots of the derivative, in the form that keeps its digits when the cubic term is small.
  const double a = 3 * row.c[3], b = row.c[2], discriminant = b * b - a * row.c[1];
  row.finite = std::isfinite(discriminant);
  if (discriminant > 0) {
    const double q = -(b + std::copysign(std::sqrt(discriminant), b));
    const double roots[] = {a == 0 ? INFINITY : q / a, row.c[1] / q};
    row.cuts[1] = std::lower_bound(y, y + stop, std::min(roots[0], roots[1])) - y;
    row.cuts[2] = std::lower_bound(y, y + stop, std::max(roots[0], roots[1])) - y;
  }
  row.cuts[3] = stop;
  for (size_t piece = 0; piece < 3; ++piece) {
    if (row.cuts[piece] == row.cuts[piece + 1]) continue;
    for (const size_t j : {row.cuts[piece], row.cuts[piece + 1] - 1}) {
      row.finite &= std::isfinite(row.at(y[j]));
      row.peak = std::max(row.peak, row.at(y[j]));
    }
  }
  return row;
}

// Calls use(start, stop) on the runs of nodes at which the polynomial reaches `floor`.
template <class Use>
void for_runs_above(const Row& row, const double* y, double floor, Use use) {
  size_t start = 0, stop = 0;
  const auto high = [&](double node) { return row.at(node) >= floor; };
  for (size_t piece = 0; piece < 3; ++piece) {
    const double *first = y + row.cuts[piece], *end = y + row.cuts[piece + 1];
    if (first == end || !(high(*first) || high(end[-1]))) continue;
    if (!high(end[-1])) end = std::partition_point(first, end, high);
    if (!high(*first)) first = std::partition_point(first, end, std::not_fn(high));
    if (first != y + stop) {
      if (start < stop) use(start, stop);
      start = first - y;
    }
    stop = end - y;
  }
  if (start < stop) use(start, stop);
}

// The log of how much more one node could weigh than another, in any of the sums.
double log_range(Axis axis) {
  const auto [least, most] = std::minmax_element(axis.weights, axis.weights + axis.size);
  return std::log(*most) - std::log(*least) + std::log(axis.size);
}

}  // namespace

Mesh::Mesh(Axis x, Axis y, const int64_t* stops)
    : x_(x.nodes, x.nodes + x.size),
      x_weights_(x.weights, x.weights + x.size),
      stops_(x.size, y.size),
      y_(y.size + kTile),
      y_weights_(y.size + kTile) {
  if (stops != nullptr) std::copy_n(stops, x.size, stops_.begin());
  std::copy_n(y.nodes, y.size, y_.begin());
  std::copy_n(y.weights, y.size, y_weights_.begin());
  const double reach = std::max({1.0, -x_[0], x_.back(), -y_[0], y_[y.size - 1]});
  depth_ = 25 + log_range(x) + log_range(y) + (kPowers - 1) * std::log(reach);
}

double Mesh::evaluate(const double* multipliers, size_t order, double* gradient, double* hessian,
                      Job& job) const {
  const Loops& loops = active_loops();
  const size_t n = n_monomials(order);
  require_memory("the mesh", 1.0 * sizeof(Row) * x_.size());
  std::vector<Row> rows(x_.size());
  double peak = -INFINITY;
  job.each(rows.size(), n, [&](size_t i) {
    rows[i] = make_row(multipliers, n, x_[i], y_.data(), stops_[i]);
    peak = std::max(peak, rows[i].peak);
  });
  if (!std::all_of(rows.begin(), rows.end(), [](const Row& row) { return row.finite; })) {
    std::fill_n(gradient, n, NAN);
    std::fill_n(hessian, n * n, NAN);
    return NAN;
  }

  using Sums = std::array<std::array<double, kPowers>, kPowers>;
  std::vector<Sums> parts((rows.size() + kRowsPerTask - 1) / kRowsPerTask);
  job.run(parts.size(), [&](size_t task) {
    const size_t first = task * kRowsPerTask;
    job.each(std::min(kRowsPerTask, rows.size() - first), y_.size(), [&](size_t offset) {
      const size_t i = first + offset;
      const Row& row = rows[i];
      const double cubic[] = {row.c[0] - peak, row.c[1], row.c[2], row.c[3]};
      double along[kPowers] = {}, factor = x_weights_[i];
      for_runs_above(row, y_.data(), peak - depth_, [&](size_t start, size_t stop) {
        loops.add_power_sums({cubic, y_.data(), y_weights_.data(), start, stop}, along);
      });
      for (size_t p = 0; p < kPowers; ++p, factor *= x_[i]) {
        for (size_t q = 0; p + q < kPowers; ++q) parts[task][p][q] += factor * along[q];
      }
    });
  });

  Sums sums = {};
  for (const Sums& part : parts) {
    for (size_t p = 0; p < kPowers; ++p) {
      for (size_t q = 0; q < kPowers; ++q) sums[p][q] += part[p][q];
    }
  }
  for (size_t m = 0; m < n; ++m) gradient[m] = sums[kX[m]][kY[m]] / sums[0][0];
  for (size_t m = 0; m < n; ++m) {
    for (size_t l = 0; l < n; ++l) {
      const double product = sums[kX[m] + kX[l]][kY[m] + kY[l]] / sums[0][0];
      hessian[m * n + l] = product - gradient[m] * gradient[l];
    }
  }
  return peak + std::log(sums[0][0]);
}

}  // namespace mvrfast
