#pragma once

#include <algorithm>
#include <atomic>
#include <functional>
#include <future>
#include <vector>

namespace stripecast::storage {

// Calls `task` with each number below `count`, side by side, so that all the disks work at once.
// `meanwhile` is called on this thread now and then. Throws what a task does, once all have ended.
inline void for_each_disk(std::size_t count, const std::function<void(std::size_t)>& task,
                          const std::function<void()>& meanwhile = {}) {
  constexpr std::size_t kMaxThreads = 64;
  constexpr std::chrono::milliseconds kInterval{100};
  std::atomic<std::size_t> next = 0;
  std::vector<std::future<void>> threads(std::min(count, kMaxThreads));
  for (std::future<void>& thread : threads) {
    thread = std::async(std::launch::async, [&] {
      for (std::size_t number = next++; number < count; number = next++) task(number);
    });
  }
  for (std::future<void>& thread : threads) {
    while (thread.wait_for(kInterval) != std::future_status::ready) {
      if (meanwhile) meanwhile();
    }
    thread.get();
  }
}

}  // namespace stripecast::storage
