#include "resample/pooled.hpp"

#include <atomic>
#include <mutex>

#include "dispatch.hpp"

namespace mvrfast {
namespace {

// The orders that move some sample away from the company that it was observed in.
std::vector<const int32_t*> other_splits(Orders orders, const std::vector<int32_t>& group_of) {
  std::vector<const int32_t*> kept;
  for (size_t b = 0; b < orders.count; ++b) {
    const int32_t* order = orders.samples + b * group_of.size();
    bool differs = !orders.permuted;
    for (size_t i = 1; i < group_of.size() && !differs; ++i) {
      differs = group_of[i] == group_of[i - 1] && group_of[order[i]] != group_of[order[i - 1]];
    }
    if (differs) kept.push_back(order);
  }
  return kept;
}

// One thread's copy of a tile. Lanes past the features that take part hold harmless values.
struct Workspace {
  Aligned<double> noise;
  alignas(kAlignment) double prior_variance[kTile], lowest_share[kTile], n_observed[kTile];
  size_t n_features = 0;
  bool has_gaps = false;

  void load(Matrix data, size_t tile, Moderation moderation, const std::vector<int32_t>& group_of,
            bool permuted) {
    noise.assign(data.n_rows * kTile, 0);
    for (double* lanes : {prior_variance, lowest_share, n_observed}) std::fill_n(lanes, kTile, 1);
    n_features = 0, has_gaps = false;
    for (size_t j = tile * kTile; j < std::min(data.n_columns, (tile + 1) * kTile); ++j) {
      if (std::isnan(moderation.prior_variance[j])) continue;
      const size_t lane = n_features++;
      prior_variance[lane] = moderation.prior_variance[j];
      lowest_share[lane] = moderation.lowest_share[j];
      n_observed[lane] = 0;
      int32_t last_group = -1;
      for (size_t i = 0; i < data.n_rows; ++i) {
        const double value = noise[i * kTile + lane] = data.row(i)[j];
        has_gaps |= std::isnan(value);
        if (std::isnan(value) || group_of[i] == last_group) continue;
        last_group = group_of[i];
        n_observed[lane] += permuted;
      }
    }
  }
};

}  // namespace

void pooled_null(Matrix noise, const std::vector<size_t>& sizes, const std::vector<double>& ratios,
                 Moderation moderation, Orders orders, Histogram out, Job& job) {
  const Loops& loops = active_loops();
  std::vector<int32_t> group_of;
  for (size_t g = 0; g < sizes.size(); ++g) group_of.insert(group_of.end(), sizes[g], g);
  const std::vector<const int32_t*> resamples = other_splits(orders, group_of);
  const size_t n_tiles = (noise.n_columns + kTile - 1) / kTile, n_threads = job.n_threads(n_tiles);
  const size_t n_counts = (sizes.size() - 1) * out.n_bins;
  require_memory("the pooled null", 8.0 * n_threads * (n_counts + noise.n_rows * kTile));
  std::fill_n(out.counts, n_counts, 0);
  const double bins_per_unit = 1 / out.bin_width, last_bin = out.n_bins - 1;

  // Counts are whole numbers, so it does not matter which thread takes which tile.
  std::atomic<size_t> next_tile{0};
  std::mutex mutex;
  job.expect(n_tiles);
  job.run(n_threads, [&](size_t) {
    std::vector<int64_t> counts(n_counts);
    Workspace space;
    alignas(kAlignment) double roots[kTile], between_df[kTile];
    for (size_t tile = next_tile++; tile < n_tiles; tile = next_tile++) {
      space.load(noise, tile, moderation, group_of, orders.permuted);
      const ModeratedTile features{space.noise.data(),   space.has_gaps,     sizes.data(),
                                   ratios.data(),        group_of.data(),    sizes.size(),
                                   space.prior_variance, space.lowest_share, space.n_observed,
                                   moderation.prior_df,  moderation.most_df};
      job.each(resamples.size(), noise.n_rows * kTile, [&](size_t b) {
        loops.moderated_roots(features, resamples[b], roots, between_df);
        for (size_t lane = 0; lane < space.n_features; ++lane) {
          if (between_df[lane] == 0) continue;
          // In this order, std::min turns NaN into the last bin.
          const auto bin = static_cast<int64_t>(std::min(last_bin, roots[lane] * bins_per_unit));
          ++counts[(static_cast<int64_t>(between_df[lane]) - 1) * out.n_bins + bin];
        }
      });
      job.advance();
    }
    const std::lock_guard lock(mutex);
    for (size_t i = 0; i < n_counts; ++i) out.counts[i] += counts[i];
  });
}

}  // namespace mvrfast
