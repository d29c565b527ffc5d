#pragma once

#include <cstdint>
#include <deque>
#include <optional>
#include <vector>

#include "scheduler/disks/cost_model.hpp"
#include "scheduler/disks/disk_health.hpp"
#include "scheduler/job.hpp"

namespace stripecast::scheduler {

// What the scheduler believes about one disk: its speed, its queue and its health.
class DiskModel {
 public:
  // A hard disk reads its outer tracks up to twice as fast as its inner ones.
  static constexpr std::uint64_t kZoneBytes = std::uint64_t{64} << 30;

  void start(const Transfer& transfer, TimePoint now);
  void finish(TransferId transfer, Outcome outcome, TimePoint now);
  // It never reached the disk.
  void withdraw(TransferId transfer);

  [[nodiscard]] const CostModel& costs(Direction direction) const;
  // With a seek, and in the zone of that position.
  [[nodiscard]] Duration cost(Direction direction, std::uint64_t position,
                              std::uint32_t bytes) const;
  [[nodiscard]] std::optional<std::uint64_t> head_position() const { return head_position_; }
  [[nodiscard]] Duration busy_time() const { return busy_time_; }
  [[nodiscard]] std::size_t depth() const { return queue_.size(); }
  // When the transfers in flight should be over; never before `now`.
  [[nodiscard]] TimePoint free_at(TimePoint now) const;

  [[nodiscard]] const DiskHealth& health() const { return health_; }
  void clear_failures() { health_.clear_failures(); }
  // Appends the transfers of a stuck disk, each only once.
  void report_stuck(TimePoint now, std::vector<TransferId>& stuck);

 private:
  struct InFlight {
    TransferId id{};
    Direction direction{};
    std::size_t zone = 0;
    std::uint32_t bytes = 0;
    bool seeks = false;
    TimePoint issued;
    Duration cost{};
    bool reported = false;
  };

  void learn(const InFlight& transfer, Duration took);
  [[nodiscard]] TimePoint service_start(const InFlight& transfer) const;

  CostModel read_costs_;
  CostModel write_costs_;
  std::vector<std::optional<CostModel>> zone_read_costs_;
  std::deque<InFlight> queue_;
  Duration queued_cost_{};
  Duration busy_time_{};
  std::optional<std::uint64_t> head_position_;
  TimePoint last_finish_;
  DiskHealth health_;
};

}  // namespace stripecast::scheduler
