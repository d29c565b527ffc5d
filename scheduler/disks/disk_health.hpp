#pragma once

#include <cstdint>
#include <optional>

#include "scheduler/job.hpp"

namespace stripecast::scheduler {

enum class DiskCondition : std::uint8_t { kHealthy, kFailing, kHanging };

// The one judge of whether a disk is failing, stuck, hanging or slow.
class DiskHealth {
 public:
  // What an errno value, or zero, says about the disk.
  [[nodiscard]] static Outcome outcome_of(int error);
  [[nodiscard]] static bool is_much_slower(Duration cost, Duration other) {
    return cost > kSlowFactor * other;
  }
  // Much slower than the median disk, and by enough for a viewer to care.
  [[nodiscard]] static bool is_slow(Duration block_cost, Duration median);

  // The disk has begun a transfer that should take `cost`.
  void begin_service(TimePoint start, Duration cost);
  void end_service(Direction direction, Outcome outcome, TimePoint now);
  void cancel_service() { stuck_at_.reset(); }
  void clear_failures() { failures_in_a_row_ = 0; }

  [[nodiscard]] bool is_failing() const;
  // It is failing and best avoided. Every few seconds this turns false, so that it gets another
  // try.
  [[nodiscard]] bool is_quarantined(TimePoint now) const;
  // From when its oldest transfer is so late that another replica is worth asking. Empty while
  // idle.
  [[nodiscard]] std::optional<TimePoint> stuck_at() const { return stuck_at_; }
  [[nodiscard]] bool is_stuck(TimePoint now) const { return stuck_at_ && now >= *stuck_at_; }
  [[nodiscard]] bool is_usable(TimePoint now) const {
    return !is_stuck(now) && !is_quarantined(now);
  }
  // It hangs once it has been stuck for `hang_time`.
  [[nodiscard]] DiskCondition condition(TimePoint now, Duration hang_time) const;

 private:
  static constexpr int kSlowFactor = 3;

  std::optional<TimePoint> stuck_at_;
  TimePoint last_finish_;
  int failures_in_a_row_ = 0;
  bool has_failed_to_read_ = false;  // Then a write that succeeds proves nothing.
};

}  // namespace stripecast::scheduler
