// Times the search for each point's nearest center against bare multiply-adds. No point moves.
// peak.py builds this for each instruction set.
#include <chrono>
#include <cstdio>

#include "rng.hpp"
#include "simd/assign.hpp"
#include "tiles.hpp"

using namespace mvrfast;

template <class Body>
double seconds_for(Body body) {
  const auto start = std::chrono::steady_clock::now();
  body();
  return std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count();
}

// Twelve independent chains fill two units at any latency up to six cycles.
double bare_flops() {
  constexpr size_t kChains = 12, kRounds = 200000;
  const double seconds = seconds_for([] {
    Floats chains[kChains], factor = splat(0.5f);
    asm volatile("" : "+v"(factor));
    MVRFAST_UNROLL
    for (size_t c = 0; c < kChains; ++c) chains[c] = factor * static_cast<float>(c);
    for (size_t i = 0; i < kRounds; ++i) {
      MVRFAST_UNROLL
      for (Floats& chain : chains) chain = fma(chain, factor, factor);
    }
    Floats sum = {};
    MVRFAST_UNROLL
    for (Floats chain : chains) sum += chain;
    asm volatile("" : : "v"(sum));
  });
  return 2.0 * kChains * kRounds * kWidth<float> / seconds;
}

template <size_t NDims>
void compare() {
  constexpr size_t kPoints = 8192, kCenters = 30, kSteps = 10;
  constexpr size_t row_size = (NDims / kRowStep + 1) * kRowStep;
  Job job(1);
  Stream stream(0);
  const Tiles<float> points(kPoints, NDims, job, [&](size_t, size_t) { return stream.uniform(); });
  std::vector<float> planes(kCenters * (NDims + 1)), rows(kPoints * row_size);
  for (float& value : planes) value = stream.uniform();
  Aligned<int32_t> labels(kPoints);
  Aligned<double> sums(kCenters * row_size);
  const Reassignment step{points.view(), rows.data(), row_size, nullptr, nullptr,
                          planes.data(), kCenters,    false,    0,       labels.data(),
                          nullptr,       sums.data()};
  double ours = 0, bare = 0;
  for (int turn = 0; turn < 300; ++turn) {
    const double seconds = seconds_for([&] {
      for (size_t i = 0; i < kSteps; ++i) reassign_with<(NDims <= 16 ? NDims : 0)>(step);
    });
    ours = std::max(ours, 2.0 * kSteps * kPoints * kCenters * NDims / seconds);
    bare = std::max(bare, bare_flops());
  }
  std::printf("%zu %g %g\n", NDims, ours, bare);
}

int main() {
  compare<5>();
  compare<10>();
  compare<100>();
}
