#include "kmeans/kmeans.hpp"

#include <limits>
#include <mutex>
#include <tuple>

#include "dispatch.hpp"
#include "kmeans/lloyd.hpp"
#include "kmeans/refine.hpp"

namespace mvrfast {
namespace {

// From k-means++ seeds, the aim is a low inertia soon: starts are compared once they slow down, and
// only the winner runs to the end. Random starts take Lloyd's own steps to the end, because callers
// choose them for the local optima that those reach, and momentum would carry past them.
Pace search_pace(Init init) { return init == Init::kPlusPlus ? Pace{2e-3, 0.8} : Pace{0, 0}; }

// Where only the inertia is wanted, steps that gain less than this share are not worth taking.
constexpr double kRoughTolerance = 1e-7;

struct Start {
  double inertia = std::numeric_limits<double>::infinity();  // in exact units
  size_t index = 0;
  bool fast = false;  // the units of `centers`
  std::vector<double> centers;

  // The index settles ties, so that the order in which threads finish does not matter.
  bool beats(const Start& other) const {
    return other.centers.empty() || std::tie(inertia, index) < std::tie(other.inertia, other.index);
  }
};

// Takes the first k of `seeds`, or draws its own if they are too few.
Start run_start(const Points& points, const Loops& loops, size_t k, Init init, size_t index,
                std::vector<double> seeds, Stream stream, Job& job) {
  const Pace pace = search_pace(init);
  seeds.resize(std::min(seeds.size(), k * points.fast.n_dims()));
  if (seeds.size() < k * points.fast.n_dims()) {
    seeds = choose_seeds(points.fast, loops.seed_fast, {}, k, init, stream, job);
  }
  if (seeds.size() == k * points.fast.n_dims()) {
    Partition found = lloyd_fast(points, loops, std::move(seeds), pace, job);
    if (points.resolves(found.centers, found.inertia)) {
      const double inertia = found.inertia / points.fast_scale / points.fast_scale;
      return {inertia, index, true, std::move(found.centers)};
    }
  }
  seeds = choose_seeds(points.exact_tiles(job), loops.seed_exact, {}, k, init, stream, job);
  Partition found = lloyd_exact(points, loops, std::move(seeds), pace.tolerance, job);
  return {found.inertia, index, false, std::move(found.centers)};
}

Partition finish(const Points& points, const Loops& loops, Effort effort, Start winner,
                 Stream stream, Job& job) {
  std::vector<double> centers = std::move(winner.centers);
  if (winner.fast) {
    const Pace pace = search_pace(effort.init);
    if (effort.refine && centers.size() > points.fast.n_dims()) {
      centers = refine(points, loops, std::move(centers), pace, stream, job);
    }
    Partition found = lloyd_fast(points, loops, std::move(centers),
                                 {effort.rough ? kRoughTolerance : 0, pace.momentum}, job);
    const bool done = effort.rough && points.resolves(found.centers, found.inertia);
    centers = std::move(found.centers);
    for (size_t i = 0; i < centers.size(); ++i) {
      centers[i] = centers[i] / points.fast_scale + points.origin[i % points.origin.size()];
    }
    if (done) {
      return {std::move(centers), {}, {}, found.inertia / points.fast_scale / points.fast_scale};
    }
  }
  return lloyd_exact(points, loops, std::move(centers), 0, job);
}

}  // namespace

void kmeans(Matrix data, const std::vector<size_t>& ks, Effort effort, Stream stream,
            KMeansOutput out, Job& job) {
  const Loops& loops = active_loops();
  const size_t n_starts = effort.n_starts;
  std::vector<size_t> first_center(ks.size() + 1);
  for (size_t i = 0; i < ks.size(); ++i) first_center[i + 1] = first_center[i] + ks[i];
  const double n_labels = out.labels != nullptr ? 1.0 * ks.size() * data.n_rows : 0;
  require_memory("k-means",
                 Points::bytes(data.n_rows, data.n_columns, job.n_threads(ks.size() * n_starts)) +
                     4 * n_labels + 16.0 * first_center.back() * data.n_columns);
  const Points points(data, job);
  job.expect(first_center.back() * n_starts);

  std::vector<std::vector<double>> nested;
  if (effort.rough) {
    const size_t k = *std::max_element(ks.begin(), ks.end());
    nested.resize(n_starts);
    job.run(n_starts, [&](size_t index) {
      nested[index] = choose_seeds(points.fast, loops.seed_fast, {}, k, effort.init,
                                   stream.child(k).child(index), job);
    });
  }

  std::vector<Start> best(ks.size());
  std::mutex mutex;
  job.run(ks.size() * n_starts, [&](size_t task) {
    const size_t i = task / n_starts, index = task % n_starts, k = ks[i];
    // Every start finds the same single cluster.
    if (k > 1 || index == 0) {
      Start start = run_start(points, loops, k, effort.init, index,
                              nested.empty() ? std::vector<double>() : nested[index],
                              stream.child(k).child(index), job);
      const std::lock_guard lock(mutex);
      if (start.beats(best[i])) best[i] = std::move(start);
    }
    job.advance(k);
  });

  job.run(ks.size(), [&](size_t i) {
    const Partition found =
        finish(points, loops, effort, std::move(best[i]), stream.child(ks[i]).child(n_starts), job);
    out.inertia[i] = found.inertia / points.exact_scale / points.exact_scale;
    if (out.labels != nullptr) {
      std::copy_n(found.labels.begin(), data.n_rows, out.labels + i * data.n_rows);
    }
    if (out.centers != nullptr) {
      double* centers = out.centers + first_center[i] * data.n_columns;
      for (size_t j = 0; j < ks[i] * data.n_columns; ++j) {
        const size_t source = j < found.centers.size() ? j : j % data.n_columns;
        centers[j] = found.centers[source] / points.exact_scale;
      }
    }
  });
}

}  // namespace mvrfast
