// Counter-based random numbers: a draw depends only on its stream's key and its position.
#pragma once

#include <cmath>
#include <cstddef>
#include <cstdint>

namespace mvrfast {

// SplitMix64 (Steele, Lea and Flood 2014), keyed by hashing.
class Stream {
 public:
  explicit Stream(uint64_t seed) : key_(mix(seed + kStep)) {}

  // An unrelated stream for one numbered piece of work.
  Stream child(uint64_t index) const { return Stream(key_ ^ mix(~index)); }

  uint64_t bits() { return mix(key_ + kStep * ++counter_); }

  // In [0, 1).
  double uniform() { return static_cast<double>(bits() >> 11) * 0x1p-53; }

  // In [0, n), for n far below 2^53.
  size_t below(size_t n) { return static_cast<size_t>(uniform() * static_cast<double>(n)); }

  // Marsaglia's polar method.
  void fill_normal(double* out, size_t n) {
    for (size_t i = 0; i < n;) {
      const double x = 2 * uniform() - 1;
      const double y = 2 * uniform() - 1;
      const double radius = x * x + y * y;
      if (radius >= 1 || radius == 0) continue;
      const double factor = std::sqrt(-2 * std::log(radius) / radius);
      out[i++] = x * factor;
      if (i < n) out[i++] = y * factor;
    }
  }

 private:
  static constexpr uint64_t kStep = 0x9e3779b97f4a7c15;

  static uint64_t mix(uint64_t z) {
    z = (z ^ (z >> 30)) * 0xbf58476d1ce4e5b9;
    z = (z ^ (z >> 27)) * 0x94d049bb133111eb;
    return z ^ (z >> 31);
  }

  uint64_t key_;
  uint64_t counter_ = 0;
};

}  // namespace mvrfast
