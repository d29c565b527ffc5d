#pragma once

#include <array>

#include "scheduler/admission/view_cost.hpp"

namespace stripecast::scheduler {

// How far the views' bit rates will together rise above their means in the next half hour. Peaks
// that fall at different times even out, and those that coincide add up.
class PeakForecast {
 public:
  explicit PeakForecast(TimePoint now = {}) : now_(now) {}

  // Of a view with this mean rate, in any unit, whose clip was or would be at its start then.
  void add(const RateProfile& profile, double mean, TimePoint clip_start);
  [[nodiscard]] double highest_excess() const { return highest_; }

 private:
  static constexpr std::size_t kIntervals = std::chrono::minutes(30) / kRateInterval;

  TimePoint now_;
  std::array<double, kIntervals> excess_{};
  double highest_ = 0;
};

}  // namespace stripecast::scheduler
