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

// Looks after a library while it is served, with a thread each to watch the disks, to count the
// clips in danger, to repair, to scrub and to rewrite journals. On a node, one more follows the
// origin and one keeps what is fetched. Its end interrupts the library.
class BackgroundTasks {
 public:
  BackgroundTasks(Maintenance& maintenance, const BackgroundSettings& settings);
  BackgroundTasks(const BackgroundTasks&) = delete;
  BackgroundTasks& operator=(const BackgroundTasks&) = delete;
  ~BackgroundTasks() { library_.interrupt(); }

 private:
  // With a pause between the steps, which a request for repair ends if it `heeds_requests`.
  void repeat(const char* name, std::function<void()> step, Clock::duration pause,
              bool heeds_requests = false);

  void watch_disks();
  void check_playable();
  void probe(const Disk& disk);

  void follow_origin();
  void rewrite_journals();
  void repair();
  void repair_damage();
  void restore_if_owed();
  void scrub();
  void scrub_slowly();
  void take_report(const char* what, const RepairReport& report);

  Maintenance& maintenance_;
  Library& library_;
  BackgroundSettings settings_;
  std::atomic<bool> have_disks_changed_ = true;

  // The watcher's.
  Catalog catalog_;
  std::map<DiskId, Clock::time_point> down_since_;
  Clock::time_point next_probe_;
  std::pair<ChangeNumber, std::vector<bool>> last_checked_;  // And which disks were up.

  Catalog safety_catalog_;  // The counting thread's.
  // The repairing thread's.
  BlockRepairer repairer_;
  std::uint64_t last_ticket_ = 0;
  Clock::time_point next_try_;

  // The scrubbing thread's.
  BlockRepairer scrubber_;
  Clock::time_point next_scrub_;
  ScrubCursors suspects_;  // Disks that are scrubbed at once.
  std::map<DiskId, Clock::time_point> suspected_at_;

  std::mutex rewritten_mutex_;
  std::set<DiskId> rewritten_on_;  // Disks on which repair has found bad pieces.
  Clock::time_point next_rewrite_;
  std::optional<DiskCacheFiller> cache_filler_;

  std::vector<std::jthread> threads_;
};

}  // namespace stripecast::storage
