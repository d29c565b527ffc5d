#pragma once

#include <chrono>
#include <cmath>
#include <functional>
#include <map>
#include <random>

#include "scheduler/job.hpp"

namespace stripecast::client {

// The virtual time and the random numbers of a simulation.
class EventQueue {
 public:
  explicit EventQueue(std::uint64_t seed) : random_(seed) {}

  [[nodiscard]] scheduler::TimePoint now() const { return now_; }
  void at(scheduler::TimePoint time, std::function<void()> event) {
    events_.emplace(std::max(time, now_), std::move(event));
  }
  void after(double seconds, std::function<void()> event) {
    at(now_ + to_duration(seconds), std::move(event));
  }

  // Runs the next event, or just moves on to `wake` if that is sooner. False if there is neither.
  bool advance(std::optional<scheduler::TimePoint> wake) {
    if (events_.empty() || (wake && *wake < events_.begin()->first)) {
      now_ = std::max(now_, wake.value_or(now_));
      return wake.has_value();
    }
    const auto event = events_.extract(events_.begin());
    now_ = event.key();
    event.mapped()();
    return true;
  }
  [[nodiscard]] bool is_empty() const { return events_.empty(); }

  [[nodiscard]] std::uint64_t below(std::uint64_t end) { return random_() % end; }
  [[nodiscard]] double between(double low, double high) {
    return std::uniform_real_distribution(low, high)(random_);
  }
  [[nodiscard]] static scheduler::Duration to_duration(double seconds) {
    return std::chrono::ceil<scheduler::Duration>(std::chrono::duration<double>(seconds));
  }

 private:
  scheduler::TimePoint now_{std::chrono::hours(1)};
  std::multimap<scheduler::TimePoint, std::function<void()>> events_;
  std::mt19937_64 random_;
};

}  // namespace stripecast::client
