#include "scheduler/admission/peak_forecast.hpp"

#include <algorithm>

namespace stripecast::scheduler {

void PeakForecast::add(const RateProfile& profile, double mean, TimePoint clip_start) {
  const auto first = static_cast<std::size_t>(
      std::max<Duration::rep>(0, (now_ - clip_start + kRateInterval / 2) / kRateInterval));
  for (std::size_t ahead = 0; ahead < kIntervals && first + ahead < profile.size(); ++ahead)
    excess_[ahead] += mean * (profile[first + ahead] - 1);
  highest_ = std::max(0.0, std::ranges::max(excess_));
}

}  // namespace stripecast::scheduler
