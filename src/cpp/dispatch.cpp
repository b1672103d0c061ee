#include "dispatch.hpp"

#include <algorithm>
#include <atomic>
#include <cstdlib>
#include <stdexcept>

namespace mvrfast {
namespace {

std::atomic<const Loops*> active{nullptr};

}  // namespace

std::vector<const Loops*> supported_loops() {
  std::vector<const Loops*> found{&baseline::loops};
#ifdef MVRFAST_X86
  if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma") &&
      __builtin_cpu_supports("bmi") && __builtin_cpu_supports("bmi2")) {
    found.push_back(&avx2::loops);
    if (__builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512bw") &&
        __builtin_cpu_supports("avx512cd") && __builtin_cpu_supports("avx512dq") &&
        __builtin_cpu_supports("avx512vl")) {
      found.push_back(&avx512::loops);
    }
  }
#endif
  return found;
}

void cap_loops(const std::string& name) {
  const std::vector<std::string> names{"baseline", "avx2", "avx512"};
  const size_t level = std::find(names.begin(), names.end(), name) - names.begin();
  if (level == names.size()) {
    throw std::invalid_argument("MVRFAST_ISA must be baseline, avx2 or avx512, or be unset");
  }
  const auto supported = supported_loops();
  active = supported[std::min(level, supported.size() - 1)];
}

const Loops& active_loops() {
  if (active == nullptr) {
    const char* cap = std::getenv("MVRFAST_ISA");
    cap_loops(cap != nullptr && *cap != '\0' ? cap : "avx512");
  }
  return *active;
}

}  // namespace mvrfast
