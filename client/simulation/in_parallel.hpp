#pragma once

#include <algorithm>
#include <atomic>
#include <functional>
#include <future>
#include <mutex>
#include <string_view>
#include <vector>

#include "client/cores.hpp"
#include "client/statistics.hpp"
#include "support/progress_bar.hpp"

namespace stripecast::client {

// Calls `work` with each number below `count`, on all cores and with a progress bar.
inline void in_parallel(std::size_t count, std::string_view subject,
                        const std::function<void(std::size_t)>& work) {
  std::atomic<std::size_t> next = 0;
  std::mutex mutex;
  ProgressBar bar;
  std::vector<std::future<void>> workers(usable_cores());
  for (std::future<void>& worker : workers) {
    worker = std::async(std::launch::async, [&] {
      for (std::size_t number = next++; number < count; number = next++) {
        work(number);
        const std::scoped_lock lock(mutex);
        bar.show("simulating", subject, ratio(number, count));
      }
    });
  }
  for (std::future<void>& worker : workers) worker.get();
}

}  // namespace stripecast::client
