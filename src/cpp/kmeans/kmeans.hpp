// k-means replicates: the best of many starts, for each of many k.
#pragma once

#include "kmeans/seeding.hpp"
#include "rng.hpp"
#include "threads.hpp"
#include "tiles.hpp"

namespace mvrfast {

struct Effort {
  size_t n_starts;
  Init init;
  bool refine;  // let the winner move centers between regions
  // For the inertia alone, with no labels: each start draws seeds once, for the largest k, and the
  // other k take the first of them; and the winner stays in single precision.
  bool rough = false;

  // Random starts are the classic algorithm, with nothing added.
  static Effort standard(size_t n_starts, bool random) {
    return {n_starts, random ? Init::kRandom : Init::kPlusPlus, !random};
  }
};

// Results for each k in turn. `labels` and `centers` may be null.
struct KMeansOutput {
  int32_t* labels;  // [n_ks][n_points]
  double* centers;  // [sum of ks][n_dims]
  double* inertia;  // [n_ks]
};

// Needs finite points, n_starts >= 1 and some k, each from 1 to n_points. Unless rough, a k's
// result does not depend on the other ks. With fewer distinct points than k, the surplus centers
// repeat the first and stay empty.
void kmeans(Matrix data, const std::vector<size_t>& ks, Effort effort, Stream stream,
            KMeansOutput out, Job& job);

}  // namespace mvrfast
