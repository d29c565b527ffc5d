#include "scheduler/policies/policy_kind.hpp"

#include "scheduler/policies/deadline_policy.hpp"
#include "scheduler/policies/lockstep_policy.hpp"
#include "scheduler/policies/matching_policy.hpp"

namespace stripecast::scheduler {

std::unique_ptr<Policy> make_policy(PolicyKind kind, const PolicySettings& settings) {
  switch (kind) {
    case PolicyKind::kMatching:
      return std::make_unique<MatchingPolicy>(settings);
    case PolicyKind::kLockstep:
      return std::make_unique<LockstepPolicy>(settings);
    case PolicyKind::kDeadline:
      break;
  }
  return std::make_unique<DeadlinePolicy>(settings);
}

}  // namespace stripecast::scheduler
