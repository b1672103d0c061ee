#include "memory.hpp"

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <cstdio>
#include <cstdlib>

#if defined(_WIN32)
#define WIN32_LEAN_AND_MEAN
#include <windows.h>
#elif defined(__APPLE__)
#include <sys/sysctl.h>
#else
#include <unistd.h>
#endif

namespace mvrfast {
namespace {

// Smaller requests are not worth the reading.
constexpr double kLeastChecked = 64e6;

// What the system reports where it has no /proc, in bytes.
double system_memory() {
#if defined(_WIN32)
  // Windows grants no more than its memory and page file can hold.
  MEMORYSTATUSEX status{};
  status.dwLength = sizeof status;
  return GlobalMemoryStatusEx(&status) ? static_cast<double>(status.ullAvailPageFile) : INFINITY;
#elif defined(__APPLE__)
  // macOS compresses and swaps other programs to make room, so its free memory says little.
  uint64_t installed = 0;
  size_t size = sizeof installed;
  const bool known = sysctlbyname("hw.memsize", &installed, &size, nullptr, 0) == 0;
  return known ? static_cast<double>(installed) : INFINITY;
#else
  return static_cast<double>(sysconf(_SC_PHYS_PAGES)) * sysconf(_SC_PAGESIZE);
#endif
}

// The start of a file after a line break, or only that break.
std::string read_lines(const std::string& path) {
  char text[8192] = "\n";
  std::FILE* file = std::fopen(path.c_str(), "r");
  if (file == nullptr) return text;
  const size_t size = std::fread(text + 1, 1, sizeof text - 1, file);
  std::fclose(file);
  return {text, 1 + size};
}

// The number after `key` at the start of a line.
double number_after(const std::string& lines, const std::string& key, double otherwise) {
  const size_t at = lines.find('\n' + key);
  if (at == std::string::npos) return otherwise;
  const char* first = lines.c_str() + at + 1 + key.size();
  char* end;
  const auto value = static_cast<double>(std::strtoull(first, &end, 10));
  return end == first ? otherwise : value;
}

struct Hierarchy {
  const char *controller, *limit, *usage, *active_cache, *inactive_cache;
};

// The unified hierarchy names no controller.
constexpr Hierarchy kHierarchies[] = {
    {"", "/memory.max", "/memory.current", "active_file ", "inactive_file "},
    {"memory", "/memory.limit_in_bytes", "/memory.usage_in_bytes", "total_active_file ",
     "total_inactive_file "},
};

// Cached files count as used, but give way.
double room_in_group(const std::string& folder, const Hierarchy& names) {
  const double limit = number_after(read_lines(folder + names.limit), "", INFINITY);
  const std::string counts = read_lines(folder + "/memory.stat");
  return limit - number_after(read_lines(folder + names.usage), "", 0) +
         number_after(counts, names.active_cache, 0) +
         number_after(counts, names.inactive_cache, 0);
}

std::string gigabytes(double bytes) {
  char text[64];
  std::snprintf(text, sizeof text, bytes < 1e11 ? "%.2f GB" : "%.9g GB",
                bytes < 1e11 ? bytes / 1e9 : std::round(bytes / 1e9));
  return text;
}

}  // namespace

double available_memory(const std::string& root) {
#ifndef __linux__
  if (root.empty()) return system_memory();
#endif
  const std::string machine = read_lines(root + "/proc/meminfo");
  double room = 1024 * (number_after(machine, "MemAvailable:", system_memory() / 1024) +
                        number_after(machine, "SwapFree:", 0));

  const std::string groups = read_lines(root + "/proc/self/cgroup");
  // Each line is number:controllers:path.
  for (size_t start = 1, end; start < groups.size(); start = end + 1) {
    end = std::min(groups.find('\n', start), groups.size());
    const std::string line = groups.substr(start, end - start);
    const size_t first = line.find(':'), second = line.find(":/", first + 1);
    if (first == std::string::npos || second == std::string::npos) continue;
    const std::string controllers = line.substr(first + 1, second - first - 1);
    for (const Hierarchy& names : kHierarchies) {
      const std::string own = names.controller;
      if ((',' + controllers + ',').find(',' + own + ',') == std::string::npos) continue;
      // Controllers that are mounted together share a folder, to which each name may be linked.
      for (const std::string& mount : {controllers, own}) {
        // A scheduler or a container may set the limit on any of the group's ancestors.
        for (std::string path = line.substr(second + 1) + '/'; !path.empty();) {
          path.erase(path.rfind('/'));
          room = std::min(room, room_in_group(root + "/sys/fs/cgroup/" + mount + path, names));
        }
      }
    }
  }
  return std::max(room, 0.0);
}

void require_memory(const char* task, double bytes) {
  if (bytes < kLeastChecked) return;
  if (const double room = available_memory(); bytes > room) {
    throw TooLarge(std::string(task) + " needs about " + gigabytes(bytes) + ", and " +
                   gigabytes(room) + " are available");
  }
}

}  // namespace mvrfast
