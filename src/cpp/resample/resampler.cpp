#include "resample/resampler.hpp"

#include <algorithm>
#include <numeric>
#include <utility>

namespace mvrfast {

Resampler::Resampler(std::vector<size_t> sizes, Scheme scheme, Stream stream)
    : sizes_(std::move(sizes)), scheme_(scheme), stream_(stream), room_(sizes_.size()) {
  for (size_t g = 0; g < sizes_.size(); ++g) group_of_.insert(group_of_.end(), sizes_[g], g);
}

bool Resampler::next(int32_t* order) {
  const size_t n = n_samples();
  if (scheme_ == Scheme::kAllSplits) {
    if (!next_split()) return false;
    for (size_t g = 0; g < sizes_.size(); ++g) {
      for (size_t i = 0; i < n; ++i) {
        if (group_of_[i] == g) *order++ = static_cast<int32_t>(i);
      }
    }
    return true;
  }
  Stream own = stream_.child(n_drawn_++);
  if (scheme_ == Scheme::kBootstrap) {
    for (size_t i = 0; i < n; ++i) order[i] = static_cast<int32_t>(own.below(n));
  } else {
    std::iota(order, order + n, 0);
    for (size_t i = n; i > 1; --i) std::swap(order[i - 1], order[own.below(i)]);
  }
  return true;
}

void Resampler::in_batches(size_t n_resamples, Job& job,
                           const std::function<void(const int32_t*, size_t, size_t)>& use) {
  // Sample numbers held at once. A batch is large enough to pay for starting the threads.
  constexpr size_t kBatchEntries = size_t{1} << 14;
  const size_t batch_size = kBatchEntries / n_samples() + 1;
  std::vector<int32_t> orders(batch_size * n_samples());
  job.expect(n_resamples);
  for (size_t first = 0, count = 0; first < n_resamples; first += count) {
    const size_t most = std::min(batch_size, n_resamples - first);
    for (count = 0; count < most && next(&orders[count * n_samples()]);) ++count;
    use(orders.data(), first, count);
    job.advance(count);
    if (count < most) break;
  }
}

size_t Resampler::open_group(size_t lowest) const {
  const auto untouched = [&](size_t g) { return room_[g] == sizes_[g]; };
  for (size_t g = lowest; g < sizes_.size(); ++g) {
    // Equal-sized groups take their first samples in order, so that each split comes up once.
    bool waits = false;
    for (size_t h = 0; h < g; ++h) waits |= sizes_[h] == sizes_[g] && untouched(h);
    if (room_[g] > 0 && !waits) return g;
  }
  return sizes_.size();
}

// The next assignment in dictionary order. The observed one is the first.
bool Resampler::next_split() {
  for (size_t i = group_of_.size(); i-- > 0;) {
    ++room_[group_of_[i]];
    size_t group = open_group(group_of_[i] + 1);
    if (group == sizes_.size()) continue;
    for (; i < group_of_.size(); ++i, group = open_group(0)) {
      group_of_[i] = group;
      --room_[group];
    }
    return true;
  }
  room_.assign(sizes_.size(), 0);
  return false;
}

}  // namespace mvrfast
