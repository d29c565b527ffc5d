#pragma once

#include <chrono>
#include <condition_variable>
#include <filesystem>
#include <future>
#include <mutex>
#include <stdexcept>
#include <stop_token>

namespace stripecast::storage {

using Clock = std::chrono::steady_clock;

// The library is closing. Not a runtime_error, which callers take for a fault of one disk or clip.
class Interrupted : public std::exception {
 public:
  [[nodiscard]] const char* what() const noexcept override {
    return "the server stopped before it was done";
  }
};

// How often a thread that waits looks up to see whether it should give up.
inline constexpr std::chrono::milliseconds kPollInterval{50};

inline void throw_if_stopped(const std::stop_token& stop) {
  if (stop.stop_requested()) throw Interrupted();
}

template <typename Result>
[[nodiscard]] bool is_ready(const std::future<Result>& future, Clock::duration wait = {}) {
  return future.wait_for(wait) == std::future_status::ready;
}

template <typename Result>
Result wait_for(std::future<Result> future, const std::stop_token& stop) {
  while (!is_ready(future, kPollInterval)) throw_if_stopped(stop);
  return future.get();
}

// Calls `start` with a callback, whose argument becomes the result.
template <typename Result, typename Start>
[[nodiscard]] std::future<Result> as_future(const Start& start) {
  const auto promise = std::make_shared<std::promise<Result>>();
  std::future<Result> result = promise->get_future();
  start([promise](Result value) { promise->set_value(std::move(value)); });
  return result;
}

// For a call to a folder that may hang.
template <typename Result>
Result wait_for(std::future<Result> future, const std::stop_token& stop,
                const std::filesystem::path& folder, Clock::duration timeout) {
  for (const auto deadline = Clock::now() + timeout; !is_ready(future, kPollInterval);) {
    throw_if_stopped(stop);
    if (Clock::now() > deadline) throw std::runtime_error(folder.string() + " does not answer");
  }
  return future.get();
}

inline void sleep_unless_stopped(Clock::duration time, const std::stop_token& stop) {
  std::mutex mutex;
  std::unique_lock lock(mutex);
  std::condition_variable_any().wait_for(lock, stop, time, [] { return false; });
}

}  // namespace stripecast::storage
