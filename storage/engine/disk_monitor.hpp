#pragma once

#include <map>
#include <optional>
#include <vector>

#include "scheduler/admission/admission.hpp"
#include "scheduler/policy.hpp"
#include "storage/disks/disk_set.hpp"
#include "storage/engine/engine_stats.hpp"

namespace stripecast::storage {

// Keeps the disks' figures, and judges their health by what the scheduler has measured.
class DiskMonitor {
 public:
  DiskMonitor(DiskSet& disks, const scheduler::Policy& policy, scheduler::Duration hang_time)
      : disks_(disks), policy_(policy), hang_time_(hang_time) {}

  // After the policy has heard of it. `error` is an errno value or zero.
  void note_transfer(const scheduler::Transfer& transfer, int error, scheduler::TimePoint now);
  void note_stuck(DiskId disk, scheduler::TimePoint now) { stuck_since_.try_emplace(disk, now); }
  void judge(DiskId disk);

  // Those that have just been stuck for too long.
  [[nodiscard]] std::vector<DiskId> take_hanging(scheduler::TimePoint now);
  [[nodiscard]] std::optional<scheduler::TimePoint> next_hang() const;

  [[nodiscard]] scheduler::Supply supply(Redundancy redundancy, std::size_t reserve_disks) const;
  [[nodiscard]] std::vector<DiskStats> stats() const;

 private:
  struct Record {
    DiskStats stats;
    scheduler::TimePoint quiet_until;  // Spares the log a line for every error.
  };

  // Those that the policy has heard of.
  [[nodiscard]] std::vector<Disk*> known_disks() const;
  [[nodiscard]] std::optional<scheduler::Duration> block_cost(DiskId disk) const;

  DiskSet& disks_;
  const scheduler::Policy& policy_;
  scheduler::Duration hang_time_;
  std::map<DiskId, Record> records_;
  std::map<DiskId, scheduler::TimePoint> stuck_since_;
};

}  // namespace stripecast::storage
