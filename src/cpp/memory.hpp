// Refuses work that would not fit in memory. Linux grants such allocations, and kills the process
// once it uses them.
#pragma once

#include <new>
#include <string>
#include <utility>

namespace mvrfast {

class TooLarge : public std::bad_alloc {
 public:
  explicit TooLarge(std::string message) : message_(std::move(message)) {}
  const char* what() const noexcept override { return message_.c_str(); }

 private:
  std::string message_;
};

// The bytes that this process can still take, within the machine and, on Linux, its control groups.
// `root` goes before /proc and /sys.
double available_memory(const std::string& root = "");

// Throws TooLarge if `task` cannot have this many more bytes.
void require_memory(const char* task, double bytes);

}  // namespace mvrfast
