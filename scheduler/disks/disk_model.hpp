#pragma once

#include <cstdint>
#include <deque>
#include <optional>
#include <vector>

#include "scheduler/disks/cost_model.hpp"
#include "scheduler/job.hpp"

namespace stripecast::scheduler {

// What the scheduler believes about one disk: its speed, its queue and its health.
class DiskModel {
 public:
  void start(const Transfer& transfer, TimePoint now);
  void finish(TransferId transfer, Outcome outcome, TimePoint now);

  [[nodiscard]] const CostModel& costs(Direction direction) const;
  [[nodiscard]] std::size_t depth() const { return queue_.size(); }
  // When the transfers in flight should be over; never before `now`.
  [[nodiscard]] TimePoint free_at(TimePoint now) const;

  // It keeps failing. Every few seconds this turns false, so that the disk gets another try.
  [[nodiscard]] bool is_shunned(TimePoint now) const;
  [[nodiscard]] bool is_failing() const;
  // From when the oldest transfer counts as stuck; empty while the disk is idle.
  [[nodiscard]] std::optional<TimePoint> stuck_at() const;
  [[nodiscard]] bool is_stuck(TimePoint now) const;
  // Appends the transfers of a stuck disk, each only once.
  void report_stuck(TimePoint now, std::vector<TransferId>& stuck);

 private:
  struct InFlight {
    TransferId id{};
    Direction direction{};
    std::uint32_t bytes = 0;
    bool seeks = false;
    TimePoint issued;
    Duration cost{};
    bool reported = false;
  };

  [[nodiscard]] TimePoint service_start(const InFlight& transfer) const;

  CostModel read_costs_;
  CostModel write_costs_;
  std::deque<InFlight> queue_;
  Duration queued_cost_{};
  std::optional<std::uint64_t> head_position_;
  TimePoint last_finish_;
  int failures_in_a_row_ = 0;
};

}  // namespace stripecast::scheduler
