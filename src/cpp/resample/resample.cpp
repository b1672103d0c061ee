#include "resample/resample.hpp"

#include <numeric>

#include "dispatch.hpp"

namespace mvrfast {
namespace {

// Shifts each feature to one of its values, and scales it so that its squares stay in range.
// Neither changes a statistic.
Tiles<double> normalized(Matrix data, Job& job) {
  std::vector<double> anchor(data.n_columns), scale(data.n_columns);
  job.each(data.n_columns, data.n_rows, [&](size_t j) {
    double largest = 0;
    for (size_t i = 0; i < data.n_rows; ++i) {
      const double value = data.row(i)[j];
      if (std::abs(value) > largest) largest = std::abs(value), anchor[j] = value;
    }
    scale[j] = scale_toward(largest, 0);
  });
  return {data.n_columns, data.n_rows, job,
          [&](size_t j, size_t i) { return data.row(i)[j] * scale[j] - anchor[j] * scale[j]; }};
}

}  // namespace

void resample(Matrix data, const std::vector<size_t>& sizes, Statistic statistic, Scheme scheme,
              size_t n_resamples, Stream stream, ResampleOutput out, Job& job) {
  const Loops& loops = active_loops();
  const size_t n_samples = data.n_rows, n_features = data.n_columns;
  const size_t n_kept = out.null != nullptr ? n_resamples : 0;
  require_memory("resampling", 8.0 * n_features * (n_samples + n_kept + 6));
  const Tiles<double> tiles = normalized(data, job);
  Aligned<double> observed(tiles.n_padded()), extreme(tiles.n_padded()), valid(tiles.n_padded());
  const auto tile_of = [&](size_t tile) {
    const double* values = tiles.view().values + tile * n_samples * kTile;
    const bool has_gaps =
        std::any_of(values, values + n_samples * kTile, [](double x) { return std::isnan(x); });
    return GroupedTile{values, sizes.data(), sizes.size(), statistic, has_gaps};
  };

  std::vector<int32_t> as_given(n_samples);
  std::iota(as_given.begin(), as_given.end(), 0);
  job.each(tiles.n_tiles(), n_samples * kTile, [&](size_t tile) {
    loops.tile_statistics(tile_of(tile), as_given.data(), &observed[tile * kTile]);
  });

  Resampler resampler(sizes, scheme, stream);
  resampler.in_batches(n_resamples, job, [&](const int32_t* orders, size_t first, size_t count) {
    job.run(tiles.n_tiles(), [&](size_t tile) {
      const size_t at = tile * kTile;
      const GroupedTile features = tile_of(tile);
      alignas(kAlignment) double values[kTile];
      for (size_t b = 0; b < count; ++b) {
        loops.tile_statistics(features, &orders[b * n_samples], values);
        loops.tally(values, &observed[at], &extreme[at], &valid[at]);
        if (out.null == nullptr) continue;
        std::copy_n(values, std::min(kTile, n_features - at),
                    out.null + (first + b) * n_features + at);
      }
    });
  });
  std::copy_n(observed.begin(), n_features, out.observed);
  std::copy_n(extreme.begin(), n_features, out.n_extreme);
  std::copy_n(valid.begin(), n_features, out.n_valid);
}

}  // namespace mvrfast
