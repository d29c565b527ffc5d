#include "storage/maintenance/safety_monitor.hpp"

#include <fmt/format.h>

#include "storage/maintenance/extent_walk.hpp"

namespace stripecast::storage {
namespace {

// A repair changes the catalog all the time, and counting must take little of it.
constexpr int kRestPerCount = 10;

Safety::State state_of(Library& library, Catalog& catalog, ClipId clip) {
  Safety::State worst = Safety::State::kSafe;
  for_each_extent(library, catalog, clip, [&](const StoredExtent& extent) {
    for (const std::span<const Piece> pieces : extent.blocks) {
      const auto up = std::ranges::count_if(
          pieces, [&](const Piece& each) { return library.disks()[each.disk].is_up(); });
      if (up < extent.redundancy.pieces) worst = std::max(worst, Safety::State::kAtRisk);
      if (up < extent.redundancy.needed) worst = Safety::State::kDamaged;
    }
  });
  return worst;
}

}  // namespace

Safety SafetyMonitor::safety() const {
  const std::scoped_lock lock(mutex_);
  return safety_;
}

void SafetyMonitor::update(Catalog& catalog) {
  if (library_.node()) return;  // Its disks hold only copies of what the origin has.
  std::set<DiskId> down;
  for (const Disk* disk : library_.disks().current()) {
    if (!disk->is_up()) down.insert(disk->id());
  }
  const ChangeNumber change = catalog.last_change();
  const auto began = Clock::now();
  std::unique_lock lock(mutex_);
  // What could not be read may be on a disk that is back. If not, it will be found again.
  if (!std::ranges::includes(down, counted_down_)) unreadable_.clear();
  if (!has_news_ && down == counted_down_ && (change == counted_change_ || began < next_recount_))
    return;
  has_news_ = false;
  counted_change_ = change;
  counted_down_ = down;
  const std::set<ClipId> unreadable = unreadable_;
  lock.unlock();

  std::set<ClipId> doubtful = unreadable;
  std::ranges::copy(catalog.clips_to_check(), std::inserter(doubtful, doubtful.end()));
  std::set<ClipId> clips = doubtful;
  for (const DiskId disk : down)
    std::ranges::copy(catalog.clips_on(disk), std::inserter(clips, clips.end()));
  std::map<Safety::State, std::uint64_t> counts;
  for (const ClipId id : clips) {
    throw_if_stopped(library_.stop_token());
    const std::optional<Manifest> clip = catalog.bare_manifest(id);
    if (!clip || clip->name.empty()) continue;
    // A block has at most one piece on a disk, so with few of them down there is no need to look.
    const bool can_bear_it =
        !doubtful.contains(id) && down.size() <= clip->redundancy.pieces - clip->redundancy.needed;
    const Safety::State state =
        can_bear_it ? Safety::State::kAtRisk : state_of(library_, catalog, id);
    ++counts[unreadable.contains(id) ? Safety::State::kDamaged : state];
  }
  set_counts(counts[Safety::State::kAtRisk], counts[Safety::State::kDamaged],
             find_obstacle(catalog));
  next_recount_ = Clock::now() + kRestPerCount * (Clock::now() - began);
}

std::string SafetyMonitor::find_obstacle(Catalog& catalog) const {
  const std::vector<Disk*> disks = library_.disks().current();
  for (const Disk* disk : disks) {
    if (const std::string cause = disk->access_error(); !cause.empty())
      return fmt::format("the disk {} may be well, but cannot be used: {}", disk->path().string(),
                         cause);
  }
  const auto usable = static_cast<std::uint64_t>(std::ranges::count_if(disks, &Disk::takes_pieces));
  if (usable < catalog.max_pieces())
    return fmt::format("a block needs {} disks, and the library has {} left", catalog.max_pieces(),
                       usable);
  const std::scoped_lock lock(mutex_);
  return failure_;
}

void SafetyMonitor::set_counts(std::uint64_t endangered, std::uint64_t damaged,
                               std::string obstacle) {
  Safety::State state = endangered > 0 ? Safety::State::kAtRisk : Safety::State::kSafe;
  if (damaged > 0) state = Safety::State::kDamaged;
  const std::scoped_lock lock(mutex_);
  if (std::exchange(safety_.state, state) != state)
    safety_.since = std::chrono::system_clock::now();
  safety_.endangered_clips = endangered;
  safety_.damaged_clips = damaged;
  safety_.obstacle = state == Safety::State::kSafe ? "" : std::move(obstacle);
}

void SafetyMonitor::note(const RepairReport& report) {
  for (const std::string& name : report.unreadable) {
    const ClipHandle clip = library_.find(name);
    const std::scoped_lock lock(mutex_);
    if (clip && unreadable_.insert(clip->id).second) has_news_ = true;
  }
}

void SafetyMonitor::note_restored(const RepairReport& report) {
  note(report);
  const std::scoped_lock lock(mutex_);
  failure_ = report.endangered.empty() ? "" : report.cause;
  has_news_ = true;
}

void SafetyMonitor::set_repair_start(std::optional<Clock::time_point> time) {
  const std::scoped_lock lock(mutex_);
  safety_.repair_starts = time;
}

}  // namespace stripecast::storage
