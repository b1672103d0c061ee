// Produces resamples one at a time, in constant memory.
#pragma once

#include <cstdint>
#include <vector>

#include "rng.hpp"
#include "threads.hpp"

namespace mvrfast {

enum class Scheme {
  kAllSplits,    // every split but the observed one; exchanging equal-sized groups is no new split
  kPermutation,  // random splits
  kBootstrap,    // samples drawn with replacement from all groups together
};

// Samples are numbered group by group. A resample lists the samples of each group in turn.
class Resampler {
 public:
  Resampler(std::vector<size_t> sizes, Scheme scheme, Stream stream);

  size_t n_samples() const { return group_of_.size(); }

  // Writes n_samples() sample numbers, or returns false when all splits have been given.
  bool next(int32_t* order);

  // Passes on up to n_resamples as use(orders, number of the first, count), and reports progress.
  void in_batches(size_t n_resamples, Job& job,
                  const std::function<void(const int32_t*, size_t, size_t)>& use);

 private:
  bool next_split();
  // The first group from `lowest` on that may take the next sample, or the number of groups.
  size_t open_group(size_t lowest) const;

  std::vector<size_t> sizes_;
  Scheme scheme_;
  Stream stream_;
  uint64_t n_drawn_ = 0;
  std::vector<size_t> group_of_;
  std::vector<size_t> room_;
};

}  // namespace mvrfast
