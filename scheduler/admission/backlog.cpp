#include "scheduler/admission/backlog.hpp"

#include <algorithm>
#include <array>
#include <utility>

namespace stripecast::scheduler {
namespace {

using namespace std::chrono_literals;

constexpr Duration kForesight = 15s;
constexpr Duration kStep = 500ms;
// A few reads that are this close to late are as bad as many within the horizon.
constexpr Duration kNearHorizon = 1500ms;
constexpr double kNearWeight = 4;
// With this much of the disks' time needed within the horizon, shorter reads are worth their seeks.
constexpr double kSecondsToShorten = 1.5;
constexpr Duration kMaxAllowance = 3s;
constexpr int kWaitPerAllowance = 10;
constexpr std::array<Duration, 2> kShorterReaches{0s, -4s};

}  // namespace

BacklogForecast BacklogForecaster::forecast(const Policy& policy, const DiskCapacity& capacity,
                                            Duration reach, TimePoint now) {
  const Duration elapsed = now - std::exchange(forecast_at_, now);
  allowance_ = std::min(kMaxAllowance,
                        allowance_ + (is_shortening_ ? -elapsed : elapsed / kWaitPerAllowance));
  const TimePoint horizon = now + AdmissionBudget::kHorizon;
  const auto forecast_for = [&](Duration tried) {
    std::array<double, kForesight / kStep> due_in_step{};
    double nearly_late = 0;
    for (const ComingRead& read : policy.coming_reads(now + kForesight, tried)) {
      const double cost = std::lerp(static_cast<double>(read.bytes) / block_size_,
                                    static_cast<double>(read.seeks) / needed_, capacity.seek_share);
      due_in_step.at(read.deadline <= horizon ? 0 : (read.deadline - horizon) / kStep + 1) += cost;
      if (read.deadline <= now + kNearHorizon) nearly_late += cost;
    }
    double highest = 0;
    for (double left = 0; const double due : due_in_step) {
      highest = std::max(highest, left += due);
      left -= capacity.blocks_per_second * std::chrono::duration<double>(kStep).count();
    }
    return std::pair(highest, nearly_late);
  };

  auto [least, nearly_late] = forecast_for(reach);
  BacklogForecast forecast{
      std::max(least, capacity.extent_blocks > 1 ? kNearWeight * nearly_late : 0), reach};
  for (const Duration shorter : kShorterReaches) {
    if (shorter >= reach || capacity.extent_blocks == 1 || allowance_ <= 0s ||
        least < kSecondsToShorten * capacity.blocks_per_second)
      continue;
    if (const double due = forecast_for(shorter).first; due < least)
      std::tie(least, forecast.reach) = std::pair(due, shorter);
  }
  is_shortening_ = forecast.reach < reach;
  return forecast;
}

}  // namespace stripecast::scheduler
