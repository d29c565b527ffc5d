#pragma once

#include <cmath>

#include "scheduler/job.hpp"

namespace stripecast::storage {

// An amount a second, over the last few seconds.
class RateMeter {
 public:
  void add(double amount, scheduler::TimePoint now) {
    rate_ = rate(now) + amount / kMemory.count();
    added_at_ = now;
  }

  [[nodiscard]] double rate(scheduler::TimePoint now) const {
    return rate_ * std::exp((added_at_ - now) / kMemory);
  }

 private:
  static constexpr std::chrono::duration<double> kMemory{10};

  double rate_ = 0;
  scheduler::TimePoint added_at_;
};

}  // namespace stripecast::storage
