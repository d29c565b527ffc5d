#pragma once

#include <algorithm>
#include <chrono>
#include <filesystem>
#include <future>
#include <optional>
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
inline constexpr std::chrono::milliseconds kGlance{50};

// Empty stands for never.
inline std::optional<Clock::time_point> earlier(std::optional<Clock::time_point> one,
                                                std::optional<Clock::time_point> other) {
  return one && other ? std::min(one, other) : std::max(one, other);
}

inline void throw_if_stopped(const std::stop_token& stop) {
  if (stop.stop_requested()) throw Interrupted();
}

template <typename Result>
[[nodiscard]] bool is_ready(const std::future<Result>& future, Clock::duration wait = {}) {
  return future.wait_for(wait) == std::future_status::ready;
}

template <typename Result>
Result wait_for(std::future<Result> future, const std::stop_token& stop) {
  while (!is_ready(future, kGlance)) throw_if_stopped(stop);
  return future.get();
}

// For a call to a folder that may hang.
template <typename Result>
Result wait_for(std::future<Result> future, const std::stop_token& stop,
                const std::filesystem::path& folder, Clock::duration timeout) {
  for (const auto deadline = Clock::now() + timeout; !is_ready(future, kGlance);) {
    throw_if_stopped(stop);
    if (Clock::now() > deadline) throw std::runtime_error(folder.string() + " does not answer");
  }
  return future.get();
}

}  // namespace stripecast::storage
