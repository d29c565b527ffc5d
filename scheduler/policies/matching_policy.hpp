#pragma once

#include "scheduler/policies/round_policy.hpp"

namespace stripecast::scheduler {

// The paper's policy: each round, one largest matching of the wanted blocks to the disks.
class MatchingPolicy final : public RoundPolicy {
 public:
  using RoundPolicy::RoundPolicy;

 private:
  Matching assign(std::span<const Waiting* const> reads, std::span<const int> capacities,
                  TimePoint now) override;
};

}  // namespace stripecast::scheduler
