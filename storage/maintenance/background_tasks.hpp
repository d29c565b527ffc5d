#pragma once

#include <atomic>
#include <thread>

#include "storage/maintenance/disk_cache_filler.hpp"
#include "storage/maintenance/maintenance.hpp"
#include "storage/maintenance/scrub.hpp"

namespace stripecast::storage {

struct BackgroundSettings {
  // A disk that is back sooner has cost nothing.
  Clock::duration rebuild_after = std::chrono::minutes(10);
  Clock::duration scrub_every = std::chrono::days(14);  // Zero for never.
};

// Looks after a library while it is served. One thread watches the disks; another repairs, rebuilds
// and scrubs. On a node, a third follows the origin and a fourth keeps what is fetched. Its end
// interrupts the library.
class BackgroundTasks {
 public:
  BackgroundTasks(Maintenance& maintenance, const BackgroundSettings& settings);
  BackgroundTasks(const BackgroundTasks&) = delete;
  BackgroundTasks& operator=(const BackgroundTasks&) = delete;
  ~BackgroundTasks() { library_.interrupt(); }

 private:
  void repeat(const char* name, void (BackgroundTasks::*step)());

  void watch_disks();
  void check_playable();
  void probe(const Disk& disk);

  void follow_origin();
  void fill_cache() { cache_filler_->step(); }
  void work();
  void repair_damage();
  void restore_if_owed();
  void scrub_slowly();
  static void log_report(const char* what, const RepairReport& report);

  Maintenance& maintenance_;
  Library& library_;
  BackgroundSettings settings_;
  std::atomic<bool> have_disks_changed_ = true;

  // The watcher's.
  Catalog catalog_;
  std::map<DiskId, Clock::time_point> down_since_;
  Clock::time_point next_probe_;
  std::pair<ChangeNumber, std::vector<bool>> last_checked_;  // And which disks were up.

  // The worker's.
  BlockRepairer repairer_;
  std::uint64_t last_ticket_ = 0;
  Clock::time_point next_try_;
  Clock::time_point next_scrub_;
  ScrubCursors suspects_;  // Disks that are scrubbed at once.
  std::map<DiskId, Clock::time_point> suspected_at_;

  std::optional<DiskCacheFiller> cache_filler_;

  std::jthread watcher_;
  std::jthread worker_;
  std::vector<std::jthread> node_threads_;
};

}  // namespace stripecast::storage
