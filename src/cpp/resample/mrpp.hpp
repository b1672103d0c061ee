// The modified MRPP of Qu et al.: the smallest group mean of |x| over the largest.
#pragma once

#include "resample/resampler.hpp"
#include "threads.hpp"
#include "tiles.hpp"

namespace mvrfast {

// `data` is finite, samples by features, group by group. Writes each feature's ratio, NaN if all
// its values are 0, and the number of resamples with a ratio at least as small. Stops after
// n_resamples, or sooner if the splits run out. The scheme must not be the bootstrap.
void mrpp(Matrix data, const std::vector<size_t>& sizes, Scheme scheme, size_t n_resamples,
          Stream stream, double* observed, int64_t* n_extreme, Job& job);

}  // namespace mvrfast
