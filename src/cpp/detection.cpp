#include "detection.hpp"

namespace mvrfast {
namespace {

double clipped(double x) { return std::clamp(x, -30.0, 30.0); }
double expit(double x) { return 1 / (1 + std::exp(-x)); }

// The logarithm of x (x + 1) ... (x + n - 1), and its slope in x.
struct Rising {
  Rising(double x, double n) {
    constexpr double kMostFactors = 8;
    double product = 1, derivative = 0;
    for (double k = 0; k < std::min(n, kMostFactors); ++k) {
      derivative = derivative * (x + k) + product;
      product *= x + k;
    }
    log = n > 0 ? std::log(product) : 0, slope = derivative / product;
    if (n <= kMostFactors) return;
    // Stirling's series gives the rest, to 1e-11.
    const double low = x + kMostFactors, high = x + n,
                 growth = std::log1p((n - kMostFactors) / low);
    log += (low - 0.5) * growth + (n - kMostFactors) * (std::log(high) - 1);
    slope += growth;
    add_series(1 / high, 1);
    add_series(1 / low, -1);
  }

  void add_series(double inverse, double sign) {
    const double s = inverse * inverse;
    log += sign * inverse * (1.0 / 12 - s * (1.0 / 360 - s * (1.0 / 1260 - s / 1680)));
    slope -= sign * (inverse / 2 + s * (1.0 / 12 - s * (1.0 / 120 - s * (1.0 / 252 - s / 240))));
  }

  double log, slope;
};

// One set's log likelihood. `slopes` gets its gradient.
double of_case(const GapCases& cases, size_t i, const Numbers& point, double* slopes) {
  const size_t n = cases.predictors.n_rows;
  const auto predictor = [&](size_t k) { return cases.predictors.row(k)[i]; };
  const double confirmed = cases.outcomes.row(0)[i], trials = cases.outcomes.row(1)[i];
  const double gaps = cases.outcomes.row(2)[i], direction = predictor(1);
  double logit = 0;
  for (size_t k = 0; k < n; ++k) logit += clipped(point[k]) * predictor(k);
  const double total = std::exp(clipped(point[n]) + clipped(point[n + 1]) * direction);
  const double odds = std::exp(clipped(logit)), b = total / (1 + odds), a = b * odds;
  const double share = expit(clipped(point[n + 2] + point[n + 3] * direction));
  const double off = share * confirmed;

  const Rising of_gaps(a, gaps), of_values(b, trials - gaps), of_all(total, trials);
  double found = of_gaps.log + of_values.log - of_all.log + std::log1p(-off), is_off = 0;
  if (gaps == trials && off > 0) {
    const double switched = std::log(off);
    is_off = expit(switched - found);
    found = std::max(switched, found) + std::log1p(std::exp(-std::abs(switched - found)));
  }
  const double in_a = (1 - is_off) * a * (of_gaps.slope - of_all.slope);
  const double in_b = (1 - is_off) * b * (of_values.slope - of_all.slope);
  const double in_off =
      ((is_off - off) / (1 - off) + cases.prior_off) * (1 - share) - cases.prior_on * share;
  for (size_t k = 0; k < n; ++k) slopes[k] = predictor(k) * (in_a * b - in_b * a) / total;
  for (size_t k = 0; k < 2; ++k) {
    slopes[n + k] = predictor(k) * (in_a + in_b);
    slopes[n + 2 + k] = predictor(k) * in_off;
  }
  return found + cases.prior_off * std::log(share) + cases.prior_on * std::log1p(-share);
}

}  // namespace

Numbers fit_detection(const GapCases& cases, const Numbers& start, const Numbers& precision,
                      Job& job) {
  const size_t n = start.size();
  Numbers slopes(n);
  const auto likelihood = [&](const Numbers& point, double* gradient, double* information) {
    double sum = 0;
    std::fill_n(gradient, n, 0.0);
    job.each(cases.outcomes.n_columns, 200, [&](size_t i) {
      const double weight = cases.outcomes.row(3)[i];
      sum += weight * of_case(cases, i, point, slopes.data());
      for (size_t k = 0; k < n; ++k) {
        gradient[k] += weight * slopes[k];
        for (size_t j = 0; information && j <= k; ++j) {
          information[k * n + j] += weight * slopes[k] * slopes[j];
        }
      }
    });
    return sum;
  };
  return maximize(likelihood, start, precision);
}

}  // namespace mvrfast
