#pragma once

#include <map>
#include <optional>

#include "scheduler/job.hpp"

namespace stripecast::scheduler {

// What playing a clip takes, a second, if none of it is cached.
struct ReadRate {
  double blocks = 0;  // Its bytes, counted in whole blocks.
  double seeks = 0;   // More than that where blocks are short, or read in parts.
};

// What the disks can do, as measured.
struct DiskCapacity {
  double blocks_per_second = 0;
  double admissible_blocks_per_second = 0;  // Less the disks that are held in reserve.
  double seek_share = 0;                    // Of a whole block's time.
  double blocks_due = 0;                    // Unread, and wanted by viewers within kHorizon.
};

// Decides who is let in, and who must wait if the disks can no longer carry all.
class DiskTimeBudget {
 public:
  static constexpr Duration kHorizon = std::chrono::milliseconds(2500);

  struct Stats {
    double load = 0;  // As a share of what the disks can give.
    std::size_t waiting = 0;
  };

  // Ids rise with time. `uncached` is the share of its blocks that the view is expected to cause
  // reads for. One that `is_forced` is always let in.
  [[nodiscard]] std::optional<ViewId> admit(ReadRate rate, double uncached, bool is_forced,
                                            TimePoint now);
  void set_rate(ViewId view, ReadRate rate);
  void leave(ViewId view) { views_.erase(view); }

  // A view weighs on the disks only while it has readers that are heading for something.
  void add_readers(ViewId view, int count);
  void note_block(ViewId view, bool causes_read, TimePoint needed_until);

  void set_capacity(const DiskCapacity& capacity, TimePoint now);
  // This view and all newer ones get only the time that the others leave.
  [[nodiscard]] std::optional<ViewId> first_waiting() const { return first_waiting_; }
  [[nodiscard]] Stats stats(TimePoint now);

 private:
  struct Admitted {
    ReadRate rate;
    double uncached = 1;
    int readers = 0;
    TimePoint counts_until;  // Even with no readers, who may be on their way.
    TimePoint needed_until;
  };

  [[nodiscard]] double cost(const Admitted& view, TimePoint now) const;
  [[nodiscard]] bool is_behind(TimePoint now) const;
  void recount(TimePoint now);

  std::map<ViewId, Admitted> views_;
  std::uint64_t views_admitted_ = 0;
  DiskCapacity capacity_;
  TimePoint measured_at_;
  TimePoint behind_at_;
  TimePoint next_turn_;
  double load_ = 0;  // In blocks a second.
  TimePoint counted_at_;
  std::optional<ViewId> first_waiting_;
  std::size_t waiting_ = 0;
};

}  // namespace stripecast::scheduler
