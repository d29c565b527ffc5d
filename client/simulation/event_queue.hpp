#pragma once

#include <algorithm>
#include <chrono>
#include <cmath>
#include <functional>
#include <random>
#include <vector>

#include "scheduler/job.hpp"

namespace stripecast::client {

// The virtual time and the random numbers of a simulation.
class EventQueue {
 public:
  explicit EventQueue(std::uint64_t seed) : random_(seed) {}

  [[nodiscard]] scheduler::TimePoint now() const { return now_; }
  void at(scheduler::TimePoint time, std::function<void()> event) {
    events_.push_back({std::max(time, now_), ++events_added_, std::move(event)});
    std::ranges::push_heap(events_, is_later);
  }
  void after(double seconds, std::function<void()> event) {
    at(now_ + to_duration(seconds), std::move(event));
  }

  // Runs the next event, or just moves on to `wake` if that is sooner. False if there is neither.
  bool advance(std::optional<scheduler::TimePoint> wake) {
    if (events_.empty() || (wake && *wake < events_.front().time)) {
      now_ = std::max(now_, wake.value_or(now_));
      return wake.has_value();
    }
    std::ranges::pop_heap(events_, is_later);
    const Event event = std::move(events_.back());
    events_.pop_back();
    now_ = event.time;
    event.action();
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
  struct Event {
    scheduler::TimePoint time;
    std::uint64_t number = 0;
    std::function<void()> action;
  };

  static constexpr auto is_later = [](const Event& one, const Event& other) {
    return one.time != other.time ? one.time > other.time : one.number > other.number;
  };

  scheduler::TimePoint now_{std::chrono::hours(1)};
  std::vector<Event> events_;  // A heap.
  std::uint64_t events_added_ = 0;
  std::mt19937_64 random_;
};

}  // namespace stripecast::client
