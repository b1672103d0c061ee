// Streams the correlations of all pairs of features, without storing them.
#pragma once

#include "threads.hpp"
#include "tiles.hpp"

namespace mvrfast {

// `data` is finite, samples by features, and taken as centered. Sums atanh(r)^2 over the pairs,
// and counts in its place those with |r| of at least kCopy. No feature may be all zeros.
PairSums fisher_pairs(Matrix data, Job& job);

}  // namespace mvrfast
