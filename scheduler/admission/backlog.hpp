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

// Viewers who came together come back together, so this looks at the next read of each. A block
// has `block_size` and takes `needed` seeks.
[[nodiscard]] BacklogForecast forecast_backlog(const Policy& policy, const DiskCapacity& capacity,
                                               Duration reach, std::uint32_t block_size,
                                               std::uint32_t needed, TimePoint now);

}  // namespace stripecast::scheduler
