#pragma once

#include <algorithm>
#include <array>
#include <chrono>

namespace stripecast {

// The longest of the times that were noted in about the last minute.
class RecentPeak {
 public:
  using Clock = std::chrono::steady_clock;

  void note(Clock::duration time, Clock::time_point now) {
    const auto number = now.time_since_epoch() / kInterval;
    Interval& interval = intervals_[number % kIntervals];
    if (interval.number != number) interval = {number};
    interval.peak = std::max(interval.peak, time);
  }

  [[nodiscard]] Clock::duration at(Clock::time_point now) const {
    Clock::duration peak{};
    for (const Interval& each : intervals_) {
      if (each.number + kIntervals > now.time_since_epoch() / kInterval)
        peak = std::max(peak, each.peak);
    }
    return peak;
  }

 private:
  static constexpr std::chrono::seconds kInterval{10};
  static constexpr int kIntervals = 7;

  struct Interval {
    Clock::rep number = 0;
    Clock::duration peak{};
  };

  std::array<Interval, kIntervals> intervals_;
};

}  // namespace stripecast
