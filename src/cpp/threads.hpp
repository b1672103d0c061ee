// Runs independent tasks on threads that live for one call, so that fork() is always safe.
#pragma once

#include <algorithm>
#include <atomic>
#include <chrono>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <thread>

namespace mvrfast {

// The threads, progress and cancellation of one kernel call.
class Job {
 public:
  // Called about ten times a second with the share of work done, always on the thread that made
  // the job. It cancels the job by throwing, and the kernel passes that exception on.
  using Observer = std::function<void(double)>;

  explicit Job(size_t workers, Observer observer = {});

  // A job for one of `n_at_once` tasks of `parent`, with its share of the threads. It stops when
  // the parent does.
  static Job within(Job& parent, size_t n_at_once) {
    return Job(&parent, (parent.workers_ + n_at_once - 1) / n_at_once);
  }

  // Runs task(0), ..., task(n_tasks - 1) in any order, and rethrows the first exception.
  void run(size_t n_tasks, const std::function<void(size_t)>& task, size_t most_at_once = SIZE_MAX);

  // Tasks call this at least every few milliseconds. It throws once the job has to stop.
  void checkpoint();

  // Calls body(0), ..., body(n - 1) in order on this thread, with checkpoints. Each call handles
  // about `n_values` numbers.
  template <class Body>
  void each(size_t n, size_t n_values, Body body) {
    const size_t step = kValuesPerCheckpoint / std::max<size_t>(n_values, 1) + 1;
    for (size_t first = 0; first < n; first += step) {
      checkpoint();
      for (size_t i = first, end = std::min(n, first + step); i < end; ++i) body(i);
    }
  }

  // How many of `n_tasks` would run at once.
  size_t n_threads(size_t n_tasks) const { return std::min(workers_, n_tasks); }

  void expect(size_t n_steps) { expected_ = n_steps; }
  void advance(size_t n_steps = 1) { done_ += n_steps; }

 private:
  Job(Job* parent, size_t workers) : parent_(parent), workers_(workers) {}

  static constexpr size_t kValuesPerCheckpoint = size_t{1} << 18;

  using Clock = std::chrono::steady_clock;

  Job* parent_ = nullptr;
  size_t workers_;
  Observer observer_;
  std::thread::id owner_ = std::this_thread::get_id();
  Clock::time_point next_report_;
  std::atomic<bool> stopped_{false};
  std::atomic<size_t> done_{0};
  size_t expected_ = 1;
};

}  // namespace mvrfast
