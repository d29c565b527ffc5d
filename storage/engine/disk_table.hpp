#pragma once

#include <vector>

#include "scheduler/admission/admission_budget.hpp"
#include "storage/engine/engine_stats.hpp"
#include "storage/format/manifest.hpp"

namespace stripecast::storage {

// What the engine's host knows of a disk.
struct DiskStatus {
  bool is_present = false;
  bool is_retired = false;
  std::uint64_t used_bytes = 0;
};

// The engine's record of each disk, and what the disks can do together.
class DiskTable {
 public:
  struct Row {
    DiskStatus status;
    scheduler::DiskCondition condition{};
    DiskStats counters;
    std::optional<scheduler::JobId> last_read;
  };

  explicit DiskTable(scheduler::Policy& policy) : policy_(policy), rows_(policy.settings().disks) {}

  // Adds the disk if it is new.
  [[nodiscard]] Row& operator[](DiskId disk);
  [[nodiscard]] std::size_t size() const { return rows_.size(); }
  [[nodiscard]] bool is_reachable(DiskId disk) const;
  // `error` is an errno value or zero.
  void count(const scheduler::Transfer& transfer, int error);

  // Unequal disks are weighed by their speed at reads of `extent_blocks`.
  [[nodiscard]] scheduler::DiskCapacity capacity(Redundancy redundancy, std::size_t reserve_disks,
                                                 double extent_blocks) const;
  // Without their paths, and without the disks that are retired.
  [[nodiscard]] std::vector<DiskStats> stats() const;

 private:
  [[nodiscard]] const scheduler::CostModel& read_costs(std::size_t index) const;

  scheduler::Policy& policy_;
  std::vector<Row> rows_;
};

}  // namespace stripecast::storage
