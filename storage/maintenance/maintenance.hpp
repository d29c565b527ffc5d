#pragma once

#include <atomic>
#include <mutex>
#include <optional>

#include "storage/maintenance/block_repairer.hpp"
#include "storage/maintenance/safety_monitor.hpp"
#include "storage/maintenance/timed_progress.hpp"

namespace stripecast::storage {

class CatalogSync;

// The long jobs on a library. Safe on any thread. Each blocks, and uses disk time that viewers do
// not need. What one has not finished when it is cut short, the next restore_redundancy() does.
class Maintenance {
 public:
  explicit Maintenance(Library& library);

  [[nodiscard]] Library& library() const { return library_; }
  // Null unless the library is a node.
  [[nodiscard]] CatalogSync* catalog_sync() const { return catalog_sync_.get(); }
  // Of the repair, rebalancing or restriping that is under way.
  [[nodiscard]] std::optional<Progress> progress() const;

  [[nodiscard]] Safety safety() const { return safety_monitor_.safety(); }
  [[nodiscard]] SafetyMonitor& safety_monitor() { return safety_monitor_; }
  // False if the library has clips, and the disks that are up can play none of them to its end.
  [[nodiscard]] bool can_play() const { return can_play_; }
  void set_can_play(bool can_play) { can_play_ = can_play; }

  // Repairs and rebalances as far as is owed.
  RepairReport restore_redundancy(const ProgressHandler& progress);
  // Verifies every piece and repairs what it can. It gives up on disks that are out of reach.
  RepairReport scrub(const ProgressHandler& progress);
  // Also takes back a disk of this library, or replaces the missing one whose place it has.
  // `drive` is the one that another process, which asks for this, sees there.
  RepairReport add_disk(const std::filesystem::path& folder, const ProgressHandler& progress,
                        std::optional<std::uint64_t> drive = {});
  // Unless the findings are well, the disk is left draining.
  RepairReport remove_disk(const std::filesystem::path& folder, const ProgressHandler& progress);
  RepairReport set_copies(std::span<const std::string> names, std::uint32_t copies,
                          const ProgressHandler& progress);

  // Lays all clips out in extents: of the size given, or else the library's, or one that suits the
  // disks. It does any repair first. The next call goes on where one was cut short.
  RepairReport restripe(std::optional<std::uint64_t> extent_size, const ProgressHandler& progress);

 private:
  void restore_redundancy(BlockRepairer& repairer, const ProgressHandler& progress);
  void set_progress(std::optional<Progress> progress);
  [[nodiscard]] Disk* disk_at(const std::filesystem::path& folder) const;
  [[nodiscard]] std::size_t staying_disks() const;
  void check_drive(const std::filesystem::path& folder,
                   std::optional<std::uint64_t> expected) const;
  void add_new_disk(const std::filesystem::path& folder, bool has_old_label);

  Library& library_;
  std::shared_ptr<CatalogSync> catalog_sync_;
  SafetyMonitor safety_monitor_{library_};
  std::mutex membership_mutex_;  // Held while disks are counted and then added or given up.
  std::atomic<bool> can_play_ = true;
  std::mutex restore_mutex_;
  std::mutex restripe_mutex_;
  mutable std::mutex progress_mutex_;
  TimedProgress progress_;
  TimedProgress restripe_progress_;
};

}  // namespace stripecast::storage
