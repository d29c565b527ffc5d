#pragma once

#include <atomic>
#include <thread>

#include "storage/origin/keeper.hpp"
#include "storage/upkeep/scrub.hpp"
#include "storage/upkeep/upkeep.hpp"

namespace stripecast::storage {

struct CareSettings {
  // A disk that is back sooner has cost nothing.
  Clock::duration rebuild_after = std::chrono::minutes(10);
  Clock::duration scrub_every = std::chrono::days(14);  // Zero for never.
};

// Looks after a library while it is served. One thread watches the disks; another mends, repairs
// and scrubs. On a node, a third follows the origin and a fourth keeps what is fetched. Its end
// interrupts the library.
class Caretaker {
 public:
  Caretaker(Upkeep& upkeep, const CareSettings& settings);
  Caretaker(const Caretaker&) = delete;
  Caretaker& operator=(const Caretaker&) = delete;
  ~Caretaker() { library_.interrupt(); }

 private:
  void repeat(const char* name, void (Caretaker::*step)());

  void watch_disks();
  void check_playable();
  void probe(const Disk& disk);

  void follow_origin();
  void keep() { keeper_->step(); }
  void work();
  void mend_damage();
  void restore_if_owed();
  void scrub_slowly();
  static void report(const char* what, const Findings& findings);

  Upkeep& upkeep_;
  Library& library_;
  CareSettings settings_;
  std::atomic<bool> have_disks_changed_ = true;

  // The watcher's.
  Catalog catalog_;
  std::map<DiskId, Clock::time_point> down_since_;
  Clock::time_point next_probe_;
  std::pair<ChangeNumber, std::vector<bool>> last_checked_;  // And which disks were up.

  // The worker's.
  Mender mender_;
  std::uint64_t last_ticket_ = 0;
  Clock::time_point next_try_;
  Clock::time_point next_scrub_;
  ScrubCursors suspects_;  // Disks that are scrubbed at once.
  std::map<DiskId, Clock::time_point> suspected_at_;

  std::optional<Keeper> keeper_;

  std::jthread watcher_;
  std::jthread worker_;
  std::vector<std::jthread> node_threads_;
};

}  // namespace stripecast::storage
