#pragma once

#include "scheduler/admission/admission_budget.hpp"
#include "scheduler/policies/policy.hpp"

namespace stripecast::scheduler {

struct BacklogForecast {
  // For DiskCapacity: the most by which the reads that are due by any time exceed what the disks
  // could do from AdmissionBudget::kHorizon until then.
  double blocks_due = 0;
  // Less than was offered if only shorter reads get round to everybody in time.
  Duration reach{};
};

// Viewers who came together come back together, so this looks at the next read of each.
class BacklogForecaster {
 public:
  // A block has `block_size` and takes `needed` seeks.
  BacklogForecaster(std::uint32_t block_size, std::uint32_t needed)
      : block_size_(block_size), needed_(needed) {}

  [[nodiscard]] BacklogForecast forecast(const Policy& policy, const DiskCapacity& capacity,
                                         Duration reach, TimePoint now);

 private:
  std::uint32_t block_size_;
  std::uint32_t needed_;
  // Shorter reads get through a wave, but their seeks would make a lasting backlog grow without
  // end. So they have an allowance of time, which comes back slowly.
  Duration allowance_{};
  bool is_shortening_ = false;
  TimePoint forecast_at_;
};

}  // namespace stripecast::scheduler
