#pragma once

#include <cmath>
#include <map>
#include <optional>
#include <string_view>

#include "scheduler/admission/peak_forecast.hpp"
#include "scheduler/admission/seek_meter.hpp"
#include "scheduler/admission/sharing.hpp"

namespace stripecast::scheduler {

// What the disks and the cache can do, as measured.
struct DiskCapacity {
  double blocks_per_second = 0;             // With a seek for each.
  double admissible_blocks_per_second = 0;  // Less the disks that are held in reserve.
  double seek_share = 0;                    // Of a whole block's time.
  double blocks_due = 0;     // The disk time, in such blocks, that is needed within kHorizon.
  double extent_blocks = 1;  // How many lie side by side.
  double memory_blocks = HUGE_VAL;
  bool is_short_of_memory = false;                 // Whatever the figures say.
  std::optional<double> repair_blocks_per_second;  // Read and written, while there is a repair.
};

// In blocks a second, cached or not.
struct SendCapacity {
  double network = HUGE_VAL;
  double cpu = HUGE_VAL;
};

// What another process takes of the same disks and network.
struct OutsideLoad {
  double disk_share = 0;
  double blocks_sent = 0;  // In a second.
};

// What a newcomer is refused for.
enum class Limit : std::uint8_t { kDisks, kMemory, kNetwork, kCpu };

constexpr std::string_view name_of(Limit limit) {
  constexpr std::array<std::string_view, 4> kNames{"disks", "memory", "network", "cpu"};
  return kNames[static_cast<std::size_t>(limit)];
}

// Decides who is let in, and who must wait if the disks can no longer carry all.
class AdmissionBudget {
 public:
  static constexpr Duration kHorizon = std::chrono::milliseconds(2500);

  struct Stats {
    double load = 0;  // As a share of what the disks can give.
    std::size_t waiting = 0;
    std::optional<Limit> limit;  // Of the latest refusal, if that was in the last few seconds.
  };

  // Ids rise with time. `uncached` is the share of its blocks that the view is expected to cause
  // reads for. One that `is_forced` is always let in.
  [[nodiscard]] std::optional<ViewId> admit(const ReadRate& rate, double uncached, bool is_forced,
                                            TimePoint now);
  // The player's buffer stays as it is known.
  void set_rate(ViewId view, ReadRate rate);
  void set_player_buffer(ViewId view, double seconds);
  // When its clip would have begun, had it been played straight through.
  void set_clip_start(ViewId view, TimePoint start, TimePoint now);
  void leave(ViewId view) { views_.erase(view); }

  // A view costs something only while it has readers that are heading for something.
  void add_readers(ViewId view, int count);
  // It has all that it needs, though its readers may not have left yet.
  void finish_reading(ViewId view);
  void note_block(ViewId view, bool causes_read, TimePoint needed_until);

  void set_capacity(const DiskCapacity& capacity, TimePoint now);
  void set_capacity(const SendCapacity& capacity) { send_capacity_ = capacity; }
  void set_outside_load(const OutsideLoad& load) { outside_ = load; }
  // This view and all newer ones get only the time that the others leave.
  [[nodiscard]] std::optional<ViewId> first_waiting() const { return first_waiting_; }
  [[nodiscard]] Stats stats(TimePoint now);

 private:
  struct Admitted {
    ReadRate rate;
    ViewCost cost;
    double uncached = 1;
    int readers = 0;
    TimePoint counts_until;  // Even with no readers, who may be on their way.
    TimePoint needed_until;
    TimePoint clip_start;
    TimePoint moved_at;  // When it began, or last sought.
    SharingForecast::Outlook outlook;

    // The share of its blocks that it is reckoned to read.
    [[nodiscard]] double share_read() const { return outlook.must_read ? 1 : uncached; }
  };

  struct Booking {
    ViewCost reads;
    double blocks_sent = 0;

    void add(const Admitted& view);
  };
  struct Peaks {
    PeakForecast reads;
    PeakForecast sent;

    void add(const Admitted& view);
  };

  // These are in blocks a second with a seek each. Reads are as long as the memory allows.
  [[nodiscard]] double disk_load(const ViewCost& reads, double peak_factor = 1) const;
  [[nodiscard]] double disk_load_at(const ViewCost& reads, std::size_t reach) const;
  // Negative if the blocks do not fit.
  [[nodiscard]] double memory_left(const ViewCost& reads, std::size_t reach,
                                   double peak_factor) const;
  [[nodiscard]] double share_for_sale() const;
  [[nodiscard]] std::optional<Limit> limit_for(const Admitted& view, TimePoint now) const;
  [[nodiscard]] Admitted newcomer(const ReadRate& rate, double uncached, TimePoint now) const;
  [[nodiscard]] bool is_active(const Admitted& view, TimePoint now) const;
  // By so many `times` the backlog at which newcomers wait.
  [[nodiscard]] bool is_behind(TimePoint now, double times = 1) const;
  // Sets when the next newcomer may follow this one.
  void pace(const Admitted& view, bool is_forced, TimePoint now);
  void recount(TimePoint now);
  void forecast(TimePoint now);
  void find_waiting(TimePoint now);

  std::map<ViewId, Admitted> views_;
  std::uint64_t views_admitted_ = 0;
  DiskCapacity capacity_;
  SendCapacity send_capacity_;
  OutsideLoad outside_;
  TimePoint measured_at_;
  TimePoint behind_at_;
  TimePoint next_turn_;
  Booking booked_;
  TimePoint counted_at_;
  bool may_have_room_ = false;  // More than was counted then.
  Peaks peaks_;
  SharingForecast sharing_;
  SeekMeter seeks_;
  TimePoint forecast_at_;
  std::optional<ViewId> first_waiting_;
  std::size_t waiting_ = 0;
  Limit last_limit_{};
  std::optional<TimePoint> refused_at_;
};

}  // namespace stripecast::scheduler
