#include "scheduler/disks/disk_health.hpp"

#include <algorithm>
#include <cerrno>

namespace stripecast::scheduler {
namespace {

using namespace std::chrono_literals;

constexpr int kFailuresToQuarantine = 3;
constexpr Duration kQuarantineTime = 5s;
constexpr int kStuckFactor = 4;
// Fast disks stall for many times their usual cost without being ill.
constexpr Duration kStuckMargin = 200ms;
constexpr Duration kSlowMargin = 100ms;

}  // namespace

// Neither a full drive nor a machine that is short of memory makes a disk ill.
Outcome DiskHealth::outcome_of(int error) {
  const bool is_harmless =
      error == 0 || error == ENOSPC || error == EDQUOT || error == ENOMEM || error == EAGAIN;
  return is_harmless ? Outcome::kDone : Outcome::kFailed;
}

bool DiskHealth::is_slow(Duration block_cost, Duration median) {
  return is_much_slower(block_cost, median) && block_cost > median + kSlowMargin;
}

void DiskHealth::begin_service(TimePoint start, Duration cost) {
  stuck_at_ = start + std::max(kStuckFactor * cost, cost + kStuckMargin);
}

void DiskHealth::end_service(Direction direction, Outcome outcome, TimePoint now) {
  const bool has_failed = outcome == Outcome::kFailed;
  if (direction == Direction::kRead) has_failed_to_read_ = has_failed;
  if (has_failed) failures_in_a_row_ = std::min(failures_in_a_row_ + 1, kFailuresToQuarantine);
  if (!has_failed && !has_failed_to_read_) failures_in_a_row_ = 0;
  last_finish_ = now;
  stuck_at_.reset();
}

bool DiskHealth::is_failing() const { return failures_in_a_row_ >= kFailuresToQuarantine; }

bool DiskHealth::is_quarantined(TimePoint now) const {
  return is_failing() && (now < last_finish_ + kQuarantineTime || stuck_at_);
}

DiskCondition DiskHealth::condition(TimePoint now, Duration hang_time) const {
  if (is_stuck(now - hang_time)) return DiskCondition::kHanging;
  return is_failing() ? DiskCondition::kFailing : DiskCondition::kHealthy;
}

}  // namespace stripecast::scheduler
