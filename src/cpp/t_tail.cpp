#include "t_tail.hpp"

#include <cmath>

namespace mvrfast {
namespace {

constexpr double kFewestDf = 40, kMostSquareOverDf = 0.6, kRootOfPi = 1.7724538509055160273;
// Of (sinh(s / 2) / (s / 2))^(-1/2), in the even powers of s.
constexpr double kSeries[] = {-1.0 / 48, 1.0 / 2560, -61.0 / 7741440, 1261.0 / 7431782400,
                              -79.0 / 20761804800};

// The integral from `start` on of exp(-rate s) / sqrt(s) times that series, up to a factor that
// depends on the rate alone. Each power's integral follows from the last by parts.
double integral(double start, double rate) {
  const double root = std::sqrt(rate * start), inverse = 1 / rate;
  double power = std::erfc(root) * kRootOfPi, edge = root * std::exp(-rate * start), sum = power;
  double order = 0.5;
  for (const double coefficient : kSeries) {
    for (int k = 0; k < 2; ++k, ++order, edge *= start) power = (edge + order * power) * inverse;
    sum += coefficient * power;
    if (power < 1e-7 * sum) break;
  }
  return sum;
}

}  // namespace

void t_below(const double* statistics, const double* df, size_t n, double* out, Job& job) {
  double last_df = 0, whole = 0;
  job.each(n, 50, [&](size_t i) {
    const double ratio = statistics[i] * statistics[i] / df[i], rate = df[i] / 2 - 0.25;
    out[i] = std::nan("");
    if (!(df[i] >= kFewestDf && ratio <= kMostSquareOverDf)) return;
    if (df[i] != last_df) last_df = df[i], whole = 2 * integral(0, rate);
    const double tail = integral(std::log1p(ratio), rate) / whole;
    out[i] = statistics[i] > 0 ? 1 - tail : tail;
  });
}

}  // namespace mvrfast
