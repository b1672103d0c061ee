#include "ascent.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace mvrfast {
namespace {

constexpr int kMostAscents = 100, kMostHalvings = 20;
// The parameters are logarithms, and a longer leap can land on a plateau.
constexpr double kLongestStep = 1;
// The gain in log likelihood that is worth another step.
constexpr double kWorthAStep = 1e-4;

double dot(const Numbers& a, const Numbers& b) {
  return std::inner_product(a.begin(), a.end(), b.begin(), 0.0);
}

// `fall` is that of the gradient along the step.
void learn(Numbers& information, const Numbers& step, const Numbers& fall) {
  const size_t n = step.size();
  Numbers expected(n);
  for (size_t i = 0; i < n; ++i) {
    for (size_t j = 0; j < n; ++j) {
      expected[i] += information[std::max(i, j) * n + std::min(i, j)] * step[j];
    }
  }
  const double seen = dot(fall, step), foreseen = dot(expected, step);
  for (size_t i = 0; seen > 0 && i < n; ++i) {
    for (size_t j = 0; j <= i; ++j) {
      information[i * n + j] += fall[i] * fall[j] / seen - expected[i] * expected[j] / foreseen;
    }
  }
}

}  // namespace

Numbers maximize(const LogLikelihood& likelihood, const Numbers& start, const Numbers& precision) {
  const size_t n = start.size();
  const auto evaluate = [&](const Numbers& at, Numbers& gradient, double* information) {
    double value = likelihood(at, gradient.data(), information);
    for (size_t k = 0; k < n; ++k) {
      value -= precision[k] * (at[k] - start[k]) * (at[k] - start[k]) / 2;
      gradient[k] -= precision[k] * (at[k] - start[k]);
      if (information) information[k * n + k] += precision[k];
    }
    return value;
  };
  Numbers point = start, next(n), slope(n), next_slope(n), information(n * n);
  double best = evaluate(point, slope, information.data());
  for (int n_steps = 0; n_steps < kMostAscents; ++n_steps) {
    Numbers step = solve(information, slope);
    if (!(dot(slope, step) >= 2 * kWorthAStep)) break;
    double divisor = 1, value = 0;
    for (const double part : step) divisor = std::max(divisor, std::abs(part) / kLongestStep);
    for (int n_halvings = 0;; ++n_halvings, divisor = 2) {
      if (n_halvings == kMostHalvings) return point;
      for (size_t k = 0; k < n; ++k) next[k] = point[k] + (step[k] /= divisor);
      value = evaluate(next, next_slope, nullptr);
      if (value > best + dot(slope, step) / 10) break;
    }
    for (size_t k = 0; k < n; ++k) slope[k] -= next_slope[k];
    learn(information, step, slope);
    point = next, best = value, slope = next_slope;
  }
  return point;
}

Numbers solve(Numbers matrix, Numbers right) {
  const size_t n = right.size();
  for (size_t j = 0; j < n; ++j) {
    for (size_t i = j + 1; i < n; ++i) {
      const double factor = matrix[i * n + j] / matrix[j * n + j];
      for (size_t k = j + 1; k <= i; ++k) matrix[i * n + k] -= factor * matrix[k * n + j];
      right[i] -= factor * right[j];
    }
  }
  for (size_t j = n; j-- > 0;) {
    for (size_t i = j + 1; i < n; ++i) right[j] -= matrix[i * n + j] * right[i];
    right[j] /= matrix[j * n + j];
  }
  return right;
}

}  // namespace mvrfast
