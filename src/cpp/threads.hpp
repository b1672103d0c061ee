// Runs independent tasks on threads that live for one call, so that fork() is always safe.
#pragma once

#include <atomic>
#include <chrono>
#include <cstddef>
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

  // A single-threaded job for one task of `parent`. It stops when the parent does.
  static Job within(Job& parent) { return Job(&parent); }

  // Runs task(0), ..., task(n_tasks - 1) in any order, and rethrows the first exception.
  void run(size_t n_tasks, const std::function<void(size_t)>& task);

  // Tasks call this at least every few milliseconds. It throws once the job has to stop.
  void checkpoint();

  void expect(size_t n_steps) { expected_ = n_steps; }
  void advance(size_t n_steps = 1) { done_ += n_steps; }

 private:
  explicit Job(Job* parent) : parent_(parent) {}

  using Clock = std::chrono::steady_clock;

  Job* parent_ = nullptr;
  size_t workers_ = 1;
  Observer observer_;
  std::thread::id owner_ = std::this_thread::get_id();
  Clock::time_point next_report_;
  std::atomic<bool> stopped_{false};
  std::atomic<size_t> done_{0};
  size_t expected_ = 1;
};

}  // namespace mvrfast
