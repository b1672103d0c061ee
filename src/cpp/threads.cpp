#include "threads.hpp"

#include <algorithm>
#include <condition_variable>
#include <exception>
#include <mutex>
#include <utility>
#include <vector>

namespace mvrfast {
namespace {

constexpr std::chrono::milliseconds kReportEvery{100};
constexpr size_t kMostThreads = 1024;

// Unwinds a task after another one failed. It never leaves the outermost Job::run.
struct Stopped {};

}  // namespace

Job::Job(size_t workers, Observer observer)
    : workers_(std::clamp<size_t>(workers, 1, kMostThreads)),
      observer_(std::move(observer)),
      next_report_(Clock::now() + kReportEvery) {}

void Job::checkpoint() {
  if (stopped_.load(std::memory_order_relaxed)) throw Stopped{};
  if (parent_ != nullptr) return parent_->checkpoint();
  if (observer_ && std::this_thread::get_id() == owner_ && Clock::now() >= next_report_) {
    observer_(static_cast<double>(done_) / static_cast<double>(expected_));
    next_report_ = Clock::now() + kReportEvery;
  }
}

void Job::run(size_t n_tasks, const std::function<void(size_t)>& task, size_t most_at_once) {
  std::atomic<size_t> next{0};
  std::mutex mutex;
  std::condition_variable finished;
  size_t n_finished = 0;
  std::exception_ptr failure;

  const auto guarded = [&](const auto& body) {
    try {
      body();
    } catch (const std::exception&) {
      const std::lock_guard lock(mutex);
      if (!failure) failure = std::current_exception();
      stopped_ = true;
    } catch (const Stopped&) {
      stopped_ = true;
    }
  };
  const auto work = [&] {
    for (size_t i = next++; i < n_tasks; i = next++) {
      checkpoint();
      task(i);
    }
  };

  std::vector<std::thread> helpers;
  helpers.reserve(workers_);
  try {
    while (helpers.size() + 1 < n_threads(std::min(n_tasks, most_at_once))) {
      helpers.emplace_back([&] {
        guarded(work);
        const std::lock_guard lock(mutex);
        ++n_finished;
        finished.notify_one();
      });
    }
  } catch (const std::exception&) {
    // The system has no more threads to give. Fewer compute the same result.
  }
  guarded(work);

  const auto all_finished = [&] {
    std::unique_lock lock(mutex);
    return finished.wait_for(lock, kReportEvery, [&] { return n_finished == helpers.size(); });
  };
  while (!all_finished()) guarded([&] { checkpoint(); });
  for (std::thread& helper : helpers) helper.join();
  if (failure) std::rethrow_exception(failure);
  if (stopped_) throw Stopped{};
}

}  // namespace mvrfast
