#include "storage/maintenance/maintenance.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <thread>

#include "storage/disks/disk_paths.hpp"
#include "storage/disks/extent_size.hpp"
#include "storage/disks/mounts.hpp"
#include "storage/maintenance/restore_redundancy.hpp"
#include "storage/maintenance/restripe.hpp"
#include "storage/maintenance/scrub.hpp"
#include "storage/origin/catalog_sync.hpp"

namespace stripecast::storage {

namespace {

namespace fs = std::filesystem;

// A folder that is not yet a disk has no worker, but may hang all the same.
template <typename Task>
auto call_with_timeout(Library& library, const fs::path& folder, Task task) {
  auto result = DetachedWorker().run(
      [files = library.files(), folder, task = std::move(task)] { return task(*files, folder); });
  return wait_for(std::move(result), library.stop_token(), folder, Disk::kTimeout);
}

}  // namespace

Maintenance::Maintenance(Library& library)
    : library_(library),
      catalog_sync_(library.node() ? std::make_shared<CatalogSync>(library, *library.origin())
                                   : nullptr) {}

std::optional<Progress> Maintenance::progress() const {
  const std::scoped_lock lock(progress_mutex_);
  return progress_.get() ? progress_.get() : restripe_progress_.get();
}

void Maintenance::set_progress(std::optional<Progress> progress) {
  const std::scoped_lock lock(progress_mutex_);
  progress_.set(std::move(progress), Clock::now());
}

RepairReport Maintenance::restore_redundancy(const ProgressHandler& progress) {
  BlockRepairer repairer(library_, false);
  restore_redundancy(repairer, progress);
  return repairer.report();
}

// Whoever is at it already does our work too, so its progress is ours.
void Maintenance::restore_redundancy(BlockRepairer& repairer, const ProgressHandler& progress) {
  std::unique_lock lock(restore_mutex_, std::defer_lock);
  for (; !lock.try_lock(); std::this_thread::sleep_for(kPollInterval)) {
    throw_if_stopped(library_.stop_token());
    if (const auto theirs = this->progress()) progress(*theirs);
  }
  try {
    storage::restore_redundancy(repairer, [&](const Progress& now) {
      set_progress(now);
      progress(now);
    });
  } catch (...) {
    set_progress(std::nullopt);
    throw;
  }
  set_progress(std::nullopt);
  safety_monitor_.note_restored(repairer.report());
  if (!repairer.report().is_healthy()) library_.require_access_to_disks();
}

RepairReport Maintenance::scrub(const ProgressHandler& progress) {
  constexpr std::size_t kPiecesPerStep = 32;
  library_.require_access_to_disks();
  BlockRepairer repairer(library_, true);
  ScrubCursors cursors;
  Progress state{"scrubbing"};
  for (const Disk* disk : library_.disks().current()) {
    cursors[disk->id()] = 0;
    if (disk->is_reachable()) state.total += disk->used_bytes();
  }
  while (!cursors.empty()) {
    progress(state);
    state.done += scrub_step(repairer, cursors, kPiecesPerStep);
  }
  for (const Disk* disk : library_.disks().current()) {
    if (!disk->is_reachable() && disk->access_error().empty())
      library_.disk_editor().set_role(disk->id(), {DiskRole::kMember, DiskRole::kFilling},
                                      DiskRole::kLost);
  }
  library_.metadata().request_check_of_all();
  restore_redundancy(repairer, progress);
  // That repairs any damage to them, and drops what they say of clips and pieces that have gone.
  library_.journal_rewriter().rewrite_all();
  if (catalog_sync_) catalog_sync_->collect_garbage();
  return repairer.report();
}

RepairReport Maintenance::add_disk(const fs::path& folder, const ProgressHandler& progress,
                                   std::optional<std::uint64_t> drive) {
  std::unique_lock lock(membership_mutex_);
  check_drive(folder, drive);
  DiskSet& disks = library_.disks();
  const auto label = call_with_timeout(library_, folder, DiskFolder::read_label);
  if (label && label->library.id != library_.settings().id) {
    throw std::runtime_error(folder.string() + " is a disk of another library");
  }
  if (label && index_of(label->disk) < disks.size() &&
      disks[label->disk].role() != DiskRole::kRetired) {
    Disk& disk = disks[label->disk];
    if (!disk.is_up() || real_path(disk.path()) != real_path(folder))
      library_.finder().take_back(plain_path(folder));
    library_.engine().reset_disk(disk.id());
    library_.disk_editor().set_role(disk.id(), {DiskRole::kDraining, DiskRole::kLost},
                                    DiskRole::kFilling);
  } else {
    const bool was_removed = label && index_of(label->disk) < disks.size();
    if (label && !was_removed && call_with_timeout(library_, folder, DiskFolder::has_slots)) {
      throw std::runtime_error(folder.string() +
                               " is a disk of this library that the catalog does not know; "
                               "`stripecast recover` takes it in");
    }
    add_new_disk(folder, label.has_value());
  }
  lock.unlock();
  return restore_redundancy(progress);
}

void Maintenance::check_drive(const fs::path& folder, std::optional<std::uint64_t> expected) const {
  const auto drive =
      call_with_timeout(library_, folder, [](FileSystem& /*files*/, const fs::path& path) {
        require_mounted(path);
        return drive_for_disk(path);
      });
  if (expected && drive != expected) {
    throw std::runtime_error("the server sees another drive at " + folder.string() +
                             " than this command does, as when one was swapped under a service; "
                             "reload the server first");
  }
  // A drive may be mounted by other means than /etc/fstab. So it tells if the place of a missing
  // disk is on the system's drive, and no other disk is.
  const Disk* const missing = disk_at(folder);
  if (missing == nullptr || missing->folder() || drive != drive_of("/")) return;
  std::set<std::uint64_t> others;
  for (const Disk* disk : library_.disks().current()) {
    if (const auto open = disk->folder()) others.insert(open->drive());
  }
  if (drive && !others.empty() && !others.contains(*drive)) {
    throw std::runtime_error(folder.string() +
                             " is on the system's drive, unlike the other disks; mount its "
                             "drive, or choose a folder that has not been a disk");
  }
}

void Maintenance::add_new_disk(const fs::path& folder, bool has_old_label) {
  if (library_.disks().size() >= kMaxDisks)
    throw std::runtime_error(fmt::format("a library can have at most {} disks", kMaxDisks));
  if (!has_old_label && call_with_timeout(library_, folder, DiskFolder::has_leftovers)) {
    throw std::runtime_error(folder.string() +
                             " holds files whose names a disk needs; choose an empty folder");
  }

  Disk* const replaced = disk_at(folder);
  const auto create =
      [label = Label{library_.settings(), scheduler::disk_at(library_.disks().size())},
       ownership = Ownership::of_library(library_.folder()), locks = library_.finder().locks(),
       has_old_label](FileSystem& files, const fs::path& path) {
        std::vector<fs::path> made;
        make_folder(real_path(path), made, ownership);
        std::shared_ptr<FolderLock> lock = locks->take(label.disk, path);
        if (has_old_label) DiskFolder::destroy(files, path);
        ownership.apply_to_disk_folder(path);
        DiskFolder::create(files, path, label, "");
        return lock;
      };
  if (replaced != nullptr) replaced->set_folder(nullptr);
  const std::shared_ptr<FolderLock> lock = call_with_timeout(library_, folder, create);
  const DiskId id = library_.disk_editor().add(folder);
  library_.engine().reset_disk(id);
  library_.finder().take_back(library_.disks()[id].path());
  // Any filling that is under way starts over, with this disk too.
  library_.metadata().take_turn().request_repair();
  if (replaced != nullptr)
    library_.disk_editor().set_role(replaced->id(),
                                    {DiskRole::kMember, DiskRole::kFilling, DiskRole::kLost},
                                    DiskRole::kDraining);
  library_.journal_rewriter().rewrite(library_.disks()[id]);
}

RepairReport Maintenance::remove_disk(const fs::path& folder, const ProgressHandler& progress) {
  std::unique_lock lock(membership_mutex_);
  const Disk* const disk = disk_at(folder);
  if (disk == nullptr)
    throw std::runtime_error(folder.string() +
                             " is not a disk of this library; see `stripecast disk ls`");
  const std::size_t left = staying_disks() - (is_leaving(*disk) ? 0 : 1);
  const std::uint32_t needed =
      std::max(library_.settings().redundancy.pieces, Catalog(library_.folder()).max_pieces());
  if (left < needed) {
    throw std::runtime_error(fmt::format(
        "blocks need {} disks, and only {} would be left; add another first", needed, left));
  }
  library_.disk_editor().set_role(
      disk->id(), {DiskRole::kMember, DiskRole::kFilling, DiskRole::kLost}, DiskRole::kDraining);
  lock.unlock();

  // An add that began earlier may still bring it pieces.
  RepairReport report;
  while (report.is_healthy() && disk->role() == DiskRole::kDraining) {
    const RepairReport before = std::exchange(report, restore_redundancy(progress));
    if (report.pieces_written == 0 && report.is_healthy() && disk->role() == DiskRole::kDraining) {
      throw std::runtime_error("some pieces cannot leave " + folder.string() +
                               " while another disk is away");
    }
    report.pieces_written += before.pieces_written;
    report.bytes_written += before.bytes_written;
  }
  return report;
}

RepairReport Maintenance::set_copies(std::span<const std::string> names, std::uint32_t copies,
                                     const ProgressHandler& progress) {
  if (library_.settings().redundancy.has_parity())
    throw std::runtime_error("this library keeps parity, not copies");
  std::unique_lock lock(membership_mutex_);
  if (copies > staying_disks()) {
    throw std::runtime_error(fmt::format(
        "{0} copies need at least {0} disks, but the library has {1}", copies, staying_disks()));
  }
  library_.clip_editor().set_piece_count(names, copies);
  lock.unlock();
  return restore_redundancy(progress);
}

RepairReport Maintenance::restripe(std::optional<std::uint64_t> extent_size,
                                   const ProgressHandler& progress) {
  const std::unique_lock lock(restripe_mutex_, std::try_to_lock);
  if (!lock) throw std::runtime_error("the library is being restriped already");
  library_.require_access_to_disks();
  if (extent_size)
    library_.set_extent_blocks(to_extent_blocks(*extent_size, library_.settings().block_size));
  choose_extent_size(library_);
  BlockRepairer repairer(library_, false);
  restore_redundancy(repairer, progress);
  const auto show = [this](std::optional<Progress> now) {
    const std::scoped_lock progress_lock(progress_mutex_);
    restripe_progress_.set(std::move(now), Clock::now());
  };
  try {
    storage::restripe(repairer, [&](const Progress& now) {
      show(now);
      progress(now);
    });
  } catch (...) {
    show(std::nullopt);
    throw;
  }
  show(std::nullopt);
  // They still tell of every slot that a piece has left.
  if (repairer.report().pieces_written > 0) library_.journal_rewriter().rewrite_all();
  return repairer.report();
}

// If a new disk has the place of a missing one, it is the missing one.
Disk* Maintenance::disk_at(const fs::path& folder) const {
  std::vector<Disk*> disks = library_.disks().current();
  Disk* found = nullptr;
  for (Disk* disk : disks) {
    if (disk->path() == plain_path(folder) && (found == nullptr || !disk->folder())) found = disk;
  }
  if (found != nullptr) return found;
  const auto same = std::ranges::find_if(disks, [&folder](const Disk* disk) {
    return (disk->is_up() ? real_path(disk->path()) : disk->path()) == real_path(folder);
  });
  return same == disks.end() ? nullptr : *same;
}

std::size_t Maintenance::staying_disks() const {
  return std::ranges::count_if(library_.disks().current(),
                               [](const Disk* disk) { return !is_leaving(*disk); });
}

}  // namespace stripecast::storage
