#include "resample/mrpp.hpp"

#include <numeric>

#include "dispatch.hpp"

namespace mvrfast {
namespace {

// The features' magnitudes in double precision, scaled by powers of two to keep sums in range.
class Magnitudes {
 public:
  Magnitudes(Matrix data, const std::vector<size_t>& sizes, Job& job)
      : data_(data), sizes_(sizes), scale_(column_scales(data, job)), total_(data.n_columns) {
    job.each(data.n_rows, data.n_columns, [&](size_t i) {
      for (size_t j = 0; j < data.n_columns; ++j) total_[j] += value(j, i);
    });
  }

  // Shares too small for a normal float would be slow, and decide nothing.
  double share(size_t j, size_t i) const {
    return value(j, i) > 1e-20 * total_[j] ? value(j, i) / total_[j] : 0;
  }

  double ratio(size_t j, const int32_t* order) const {
    double least = INFINITY, most = 0;
    for (const size_t size : sizes_) {
      double sum = 0;
      for (size_t i = 0; i < size; ++i) sum += value(j, *order++);
      least = std::min(least, sum / size);
      most = std::max(most, sum / size);
    }
    return most > 0 ? least / most : NAN;
  }

 private:
  double value(size_t j, size_t i) const { return std::abs(data_.row(i)[j]) * scale_[j]; }

  Matrix data_;
  const std::vector<size_t>& sizes_;
  std::vector<double> scale_, total_;
};

// Decides the splits of one tile that single precision leaves in doubt.
struct Referee {
  const Magnitudes& magnitudes;
  size_t first;
  const double* observed;
  int32_t* n_extreme;

  static void settle(const void* context, size_t lane, const int32_t* order) {
    const Referee& self = *static_cast<const Referee*>(context);
    const size_t j = self.first + lane;
    self.n_extreme[j] += self.magnitudes.ratio(j, order) <= self.observed[j] * (1 + kTie);
  }
};

}  // namespace

void mrpp(Matrix data, const std::vector<size_t>& sizes, Scheme scheme, size_t n_resamples,
          Stream stream, double* observed, int64_t* n_extreme, Job& job) {
  const Loops& loops = active_loops();
  require_memory("the MRPP", 4.0 * data.n_columns * (data.n_rows + 10));
  const Magnitudes magnitudes(data, sizes, job);
  const Tiles<float> shares(data.n_columns, data.n_rows, job,
                            [&](size_t j, size_t i) { return magnitudes.share(j, i); });
  std::vector<int32_t> as_given(data.n_rows);
  std::iota(as_given.begin(), as_given.end(), 0);
  // With a bar of NaN, as in the padding, no split is extreme or in doubt.
  Aligned<float> bars(shares.n_padded(), NAN);
  Aligned<int32_t> extreme(shares.n_padded());
  job.each(data.n_columns, data.n_rows,
           [&](size_t j) { bars[j] = observed[j] = magnitudes.ratio(j, as_given.data()); });
  std::vector<float> weights;
  const double smallest = *std::min_element(sizes.begin(), sizes.end());
  for (const size_t size : sizes) weights.push_back(smallest / size);

  Resampler resampler(sizes, scheme, stream);
  resampler.in_batches(n_resamples, job, [&](const int32_t* orders, size_t, size_t count) {
    job.run(shares.n_tiles(), [&](size_t tile) {
      const size_t at = tile * kTile;
      const Referee referee{magnitudes, at, observed, extreme.data()};
      loops.count_spread({shares.view().values + at * data.n_rows, data.n_rows, sizes.data(),
                          weights.data(), sizes.size(), orders, count, &bars[at], &extreme[at],
                          Referee::settle, &referee});
    });
  });
  std::copy_n(extreme.begin(), data.n_columns, n_extreme);
}

}  // namespace mvrfast
