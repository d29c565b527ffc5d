#include "storage/maintenance/background_tasks.hpp"

#include <pthread.h>
#include <spdlog/spdlog.h>

#include <algorithm>

#include "storage/maintenance/playable.hpp"
#include "storage/origin/catalog_sync.hpp"

namespace stripecast::storage {
namespace {

using namespace std::chrono_literals;

constexpr Clock::duration kTick = 1s;
constexpr Clock::duration kWatchInterval = 500ms;
constexpr Clock::duration kTickPerDisk = 10ms;
constexpr Clock::duration kProbeInterval = 3s;
constexpr Clock::duration kRetryInterval = 5min;
constexpr Clock::duration kRewriteRetryInterval = 1min;
constexpr Clock::duration kMaxScrubPause = 1min;
constexpr Clock::duration kSuspicionInterval = 24h;
constexpr std::size_t kSuspectPiecesPerStep = 64;

}  // namespace

BackgroundTasks::BackgroundTasks(Maintenance& maintenance, const BackgroundSettings& settings)
    : maintenance_(maintenance),
      library_(maintenance.library()),
      settings_(settings),
      catalog_(library_.folder()),
      safety_catalog_(library_.folder()),
      repairer_(library_, false),
      scrubber_(library_, false),
      next_scrub_(Clock::now() + std::min(kMaxScrubPause, settings.scrub_every)) {
  check_playable();
  library_.leave_journals_to_background();
  repeat(
      "disk watcher", [this] { watch_disks(); }, kWatchInterval);
  repeat(
      "repair", [this] { repair(); }, kTick, true);
  repeat(
      "scrub", [this] { scrub(); }, kTick);
  repeat(
      "journals", [this] { rewrite_journals(); }, kTick);
  repeat(
      "safety", [this] { maintenance_.safety_monitor().update(safety_catalog_); }, kWatchInterval);
  if (!library_.node()) return;
  cache_filler_.emplace(library_);
  repeat(
      "origin watcher", [this] { follow_origin(); }, kTick);
  repeat(
      "cache filler", [this] { cache_filler_->step(); }, kTick);
}

void BackgroundTasks::repeat(const char* name, std::function<void()> step, Clock::duration pause,
                             bool heeds_requests) {
  threads_.emplace_back([this, name, step = std::move(step), pause, heeds_requests] {
    ::pthread_setname_np(::pthread_self(), name);
    std::string last_error;
    for (const std::stop_token stop = library_.stop_token(); !stop.stop_requested();) {
      const std::uint64_t ticket = library_.metadata().repair_ticket();
      try {
        step();
        last_error.clear();
      } catch (const Interrupted&) {
        return;
      } catch (const std::exception& error) {
        if (std::exchange(last_error, error.what()) != error.what())
          spdlog::error("{}", error.what());
      }
      const Clock::duration time =
          std::max(pause, kTickPerDisk * static_cast<int>(library_.disks().size()));
      if (heeds_requests && last_error.empty()) {
        library_.metadata().wait_for_repair_request(ticket, time, stop);
      } else {
        sleep_unless_stopped(time, stop);
      }
    }
  });
}

void BackgroundTasks::watch_disks() {
  for (const DiskId id : library_.finder().look_again(kTick)) {
    library_.engine().reset_disk(id);
    have_disks_changed_ = true;
  }
  check_playable();
  const auto now = Clock::now();
  const bool probes = now >= next_probe_;
  if (probes) next_probe_ = now + kProbeInterval;
  std::optional<Clock::time_point> first_repair;
  for (Disk* disk : library_.disks().current()) {
    const DiskId id = disk->id();
    if (disk->is_up()) {
      if (probes) (void)disk->ask_free_bytes();  // The disk remembers the answer.
      if (down_since_.erase(id) > 0) have_disks_changed_ = true;
      if (disk->role() == DiskRole::kLost)
        library_.disk_editor().set_role(id, {DiskRole::kLost}, DiskRole::kFilling);
      continue;
    }
    if (probes && disk->is_reachable()) probe(*disk);
    if (!disk->access_error().empty()) {
      down_since_.erase(id);
      continue;
    }
    const auto since = down_since_.try_emplace(id, now).first->second;
    if (now - since >= settings_.rebuild_after && !is_leaving(*disk) &&
        library_.disk_editor().set_role(id, {DiskRole::kMember, DiskRole::kFilling},
                                        DiskRole::kLost)) {
      spdlog::warn("the disk {} has been away too long; making its pieces again elsewhere",
                   disk->path().string());
    }
    const auto given_up = since + settings_.rebuild_after;
    if (!is_leaving(*disk)) first_repair = std::min(given_up, first_repair.value_or(given_up));
  }
  maintenance_.safety_monitor().set_repair_start(first_repair);
}

void BackgroundTasks::check_playable() {
  if (library_.node()) return;  // It has its origin.
  std::pair<ChangeNumber, std::vector<bool>> now{catalog_.last_change(), {}};
  for (const Disk* disk : library_.disks().current()) now.second.push_back(disk->is_up());
  if (std::exchange(last_checked_, now) != now)
    maintenance_.set_can_play(can_play_any_clip(catalog_, library_.disks()));
}

// Viewers avoid a failing disk, so nothing else would show that it is well again.
void BackgroundTasks::probe(const Disk& disk) {
  std::vector<ClipPiece> pieces =
      catalog_.pieces_on(disk.id(), random_number() % (disk.used_bytes() + 1), 1);
  if (pieces.empty()) pieces = catalog_.pieces_on(disk.id(), 0, 1);
  if (pieces.empty()) {
    library_.engine().reset_disk(disk.id());
  } else {
    (void)library_.engine().check(pieces.front().piece, kProbeInterval);
  }
}

void BackgroundTasks::follow_origin() {
  CatalogSync& catalog_sync = *maintenance_.catalog_sync();
  const bool had_failed = catalog_sync.has_failed();
  catalog_sync.refresh();
  if (had_failed) spdlog::info("the origin {} is back", catalog_sync.url());
}

void BackgroundTasks::rewrite_journals() {
  if (Clock::now() >= next_rewrite_ &&
      !library_.journal_rewriter().rewrite_outdated(JournalRewriter::Pace::kGentle))
    next_rewrite_ = Clock::now() + kRewriteRetryInterval;
}

void BackgroundTasks::repair() {
  repair_damage();
  library_.reclaim();
  restore_if_owed();
  take_report("repaired", std::exchange(repairer_.report(), {}));
}

void BackgroundTasks::repair_damage() {
  std::vector<RepairTask> tasks;
  for (const BlockAddress& address : library_.wait_for(library_.engine().take_damaged()))
    tasks.push_back({address, true});
  for (std::span rest(tasks); !rest.empty();) {
    const std::span batch = rest.first(std::min(rest.size(), repairer_.batch_size()));
    repairer_.repair_blocks(batch);
    rest = rest.subspan(batch.size());
  }
  const std::scoped_lock lock(rewritten_mutex_);
  rewritten_on_.merge(repairer_.report().rewritten_on);
}

void BackgroundTasks::restore_if_owed() {
  const std::uint64_t ticket = library_.metadata().repair_ticket();
  if (!have_disks_changed_.exchange(false) && ticket == last_ticket_ && Clock::now() < next_try_)
    return;
  last_ticket_ = ticket;
  next_try_ = Clock::now() + kRetryInterval;

  take_report("repaired or moved", maintenance_.restore_redundancy(
                                       [this](const Progress& /*progress*/) { repair_damage(); }));
}

// Where one piece has gone bad, others often have.
void BackgroundTasks::scrub() {
  std::unique_lock lock(rewritten_mutex_);
  const std::set<DiskId> suspected = std::exchange(rewritten_on_, {});
  lock.unlock();
  for (const DiskId disk : suspected) {
    const auto [last, is_first] = suspected_at_.try_emplace(disk, Clock::now());
    if (!is_first && Clock::now() < last->second + kSuspicionInterval) continue;
    last->second = Clock::now();
    suspects_[disk] = 0;
    spdlog::info("scrubbing the disk {}, since it had a bad piece",
                 library_.disks()[disk].path().string());
  }
  // Only for a while, so that the other disks get their turn.
  for (const auto end = Clock::now() + 10 * kTick; !suspects_.empty() && Clock::now() < end;)
    scrub_step(scrubber_, suspects_, kSuspectPiecesPerStep);
  std::erase_if(suspects_,
                [this](const auto& each) { return !library_.disks()[each.first].is_up(); });
  scrub_slowly();
  take_report("repaired", std::exchange(scrubber_.report(), {}));
}

void BackgroundTasks::scrub_slowly() {
  if (settings_.scrub_every == 0s || Clock::now() < next_scrub_) return;
  const LibrarySettings library = library_.settings();
  std::uint64_t max_pieces = 1;
  ScrubCursors cursors;
  for (const DiskEntry& entry : scrubber_.catalog().disks()) {
    const Disk& disk = library_.disks()[entry.membership.disk];
    if (!disk.is_reachable()) continue;
    cursors[disk.id()] = entry.scrubbed_to;
    max_pieces = std::max(max_pieces,
                          disk.used_bytes() / piece_size(library.block_size, library.redundancy));
  }
  // Each step ends with a write to the catalog, so they are few and take several pieces if need be.
  const Clock::duration per_piece =
      std::max<Clock::duration>(1ms, settings_.scrub_every / static_cast<std::int64_t>(max_pieces));
  const std::int64_t pieces =
      std::max<std::int64_t>(1, std::min(kMaxScrubPause, settings_.scrub_every) / per_piece);
  next_scrub_ = Clock::now() + std::min(kMaxScrubPause, pieces * per_piece);

  ScrubCursors reached = cursors;
  scrub_step(scrubber_, reached, static_cast<std::size_t>(pieces));
  for (auto& [disk, position] : cursors) position = reached[disk];  // Zero for one that is through.
  library_.disk_editor().set_scrubbed_to(cursors);
}

void BackgroundTasks::take_report(const char* what, const RepairReport& report) {
  maintenance_.safety_monitor().note(report);
  if (report.pieces_written > 0) spdlog::info("{} {} pieces", what, report.pieces_written);
  for (const std::string& name : report.unreadable)
    spdlog::error("part of {:?} cannot be read from any disk", name);
}

}  // namespace stripecast::storage
