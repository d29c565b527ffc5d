#pragma once

#include <unordered_map>

#include "scheduler/policies/round_policy.hpp"

namespace stripecast::scheduler {

// The paper's rival, for the round-robin layout. A viewer follows one replica, a disk a round, so
// those who have a place keep it. Newcomers queue at one disk until a free place passes by.
class LockstepPolicy final : public RoundPolicy {
 public:
  using RoundPolicy::RoundPolicy;

 private:
  Matching assign(std::span<const Waiting* const> reads, std::span<const int> capacities,
                  TimePoint now) override;
  // The disk after the one that the job's viewer read from in the last round, if it has the block.
  [[nodiscard]] std::optional<DiskId> next_in_step(const Job& job) const;

  std::int64_t last_round_ = 0;
  std::unordered_map<ViewId, DiskId> last_disks_;
  std::unordered_map<JobId, DiskId> queued_at_;
};

}  // namespace stripecast::scheduler
