#include "peaks.hpp"

#include <array>

#include "dispatch.hpp"

namespace mvrfast {
namespace {

using Numbers = std::vector<double>;

constexpr size_t kStarts = 41, kMostPeaks = 3;

// Between the two nearest ranks, as NumPy's is.
double quantile(const Numbers& sorted, double share) {
  const double rank = share * (sorted.size() - 1);
  const size_t below = static_cast<size_t>(rank), above = std::min(below + 1, sorted.size() - 1);
  return sorted[below] + (rank - below) * (sorted[above] - sorted[below]);
}

// In units of the median standard error, so that no power of one overflows.
class Density {
 public:
  Density(const double* effects, const double* errors, size_t n) {
    for (size_t i = 0; i < n; ++i) {
      if (!std::isfinite(effects[i]) || !(errors[i] > 0)) continue;
      effects_.push_back(effects[i]);
      errors_.push_back(errors[i]);
    }
    if (errors_.empty()) return;
    Numbers sorted = errors_;
    std::sort(sorted.begin(), sorted.end());
    unit_ = quantile(sorted, 0.5);
    // A few very precise features must not make a peak by themselves.
    const double least = quantile(sorted, 0.25);
    for (double& error : errors_) error = std::max(error, least) / unit_;
    for (double& effect : effects_) effect /= unit_;
    rising_ = effects_;
    std::sort(rising_.begin(), rising_.end());
    // What fills the last run up has no weight.
    effects_.resize((effects_.size() + kRun - 1) / kRun * kRun);
    inverse_sds_.resize(effects_.size());
  }

  Peaks peaks() {
    if (errors_.empty()) return {{{0, 0}}, 0};
    widen(0);
    Peaks found{{}, 0};
    std::vector<Peak>& peaks = found.highest_first;
    for (const Peak& start : starts()) {
      const Peak peak = climb(start.place, 1);
      const auto near = [&](const Peak& other) { return std::abs(peak.place - other.place) <= 1; };
      if (std::none_of(peaks.begin(), peaks.end(), near)) peaks.push_back(peak);
    }
    highest_first(peaks);
    found.center = center(peaks[0].place) * unit_;
    for (Peak& peak : peaks) peak = {peak.place * unit_, peak.height / unit_};
    return found;
  }

 private:
  static void highest_first(std::vector<Peak>& peaks) {
    std::stable_sort(peaks.begin(), peaks.end(),
                     [](const Peak& a, const Peak& b) { return a.height > b.height; });
  }

  void widen(double excess) {
    for (size_t i = 0; i < errors_.size(); ++i) {
      inverse_sds_[i] = 1 / std::sqrt(errors_[i] * errors_[i] + excess);
    }
  }

  std::array<double, 4> sums(double place, bool for_width = false) const {
    std::array<double, 4> found;
    const Bumps bumps{effects_.data(), inverse_sds_.data(), effects_.size()};
    active_loops().sum_bumps(bumps, place, for_width, found.data());
    return found;
  }

  // The highest of those quantiles of the effects that are higher than their neighbours.
  std::vector<Peak> starts() const {
    std::vector<Peak> tried(kStarts + 2, Peak{0, -1}), tops;
    for (size_t k = 0; k < kStarts; ++k) {
      const double place = quantile(rising_, (k + 0.5) / kStarts);
      tried[k + 1] = {place, sums(place)[0]};
    }
    for (size_t k = 1; k <= kStarts; ++k) {
      const double height = tried[k].height;
      if (height >= tried[k - 1].height && height > tried[k + 1].height) tops.push_back(tried[k]);
    }
    highest_first(tops);
    tops.resize(std::clamp<size_t>(tops.size(), 1, kMostPeaks), tried[1]);
    return tops;
  }

  Peak climb(double place, double scale) const {
    double height = 0;
    for (int k = 0; k < 50; ++k) {
      const auto [bumps, pulls, bends, offsets] = sums(place);
      // Newton's step where the density bends down enough, else a few times the mean's.
      const double step = offsets / std::max(pulls - bends, pulls / 4);
      place += step, height = bumps / errors_.size();
      if (std::abs(step) < 1e-7 * scale) break;
    }
    return {place, height};
  }

  // Where most features change a little, the peak is far wider than the standard errors, and the
  // place of its very top is mostly chance.
  double center(double top) {
    double excess = 0;
    for (int k = 0; k < 30; ++k) {
      // Weighted by a kernel of its own width, a normal peak shows half of its variance.
      const auto [weights, precisions, squares, _] = sums(top, true);
      const double step = std::max((2 * squares - weights) / precisions, -excess);
      if (std::abs(step) < 1e-3 * (1 + excess)) break;
      widen(excess += step);
    }
    return excess > 0 ? climb(top, std::sqrt(1 + excess)).place : top;
  }

  double unit_ = 1;
  Numbers effects_, errors_, rising_, inverse_sds_;
};

}  // namespace

std::vector<Peaks> find_peaks(Matrix effects, Matrix errors, Job& job) {
  std::vector<Peaks> found(effects.n_rows);
  job.run(effects.n_rows, [&](size_t k) {
    job.checkpoint();
    found[k] = Density(effects.row(k), errors.row(k), effects.n_columns).peaks();
  });
  return found;
}

}  // namespace mvrfast
