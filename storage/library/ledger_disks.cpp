// The part of Ledger that keeps the list of disks and their journals.

#include <fmt/format.h>
#include <spdlog/spdlog.h>

#include <algorithm>

#include "storage/catalog/absorb.hpp"
#include "storage/disks/disk_paths.hpp"
#include "storage/library/ledger.hpp"

namespace stripecast::storage {

namespace fs = std::filesystem;

std::vector<RosterEntry> roster_for(DiskId disk, std::span<const DiskEntry> disks) {
  constexpr std::size_t kNeighbours = 32;
  std::vector<RosterEntry> roster;
  for (std::size_t step = 0, neighbours = 0; step < disks.size(); ++step) {
    const RosterEntry& entry = disks[(index_of(disk) + step) % disks.size()].roster;
    if (entry.role == DiskRole::kRetired || neighbours++ < kNeighbours) roster.push_back(entry);
  }
  return roster;
}

DiskId Ledger::add_disk(const fs::path& folder) {
  const std::scoped_lock lock(mutex_);
  const DiskEntry entry{
      {scheduler::disk_at(disks_.size()), path_for_catalog(folder, library_), DiskRole::kFilling},
      JournalState::kStale};

  commit({}, JournalRecord{.roster = {entry.roster}},
         [&entry](CatalogEdit& edit) { edit.set_disk(entry); });
  return disks_
      .add(plain_path(library_ / entry.roster.path), DiskRole::kFilling, std::span(&kWholeDisk, 1),
           stop_)
      .id();
}

bool Ledger::set_role(DiskId id, std::initializer_list<DiskRole> from, DiskRole role) {
  const std::scoped_lock lock(mutex_);
  RosterEntry roster = catalog_.disks().at(index_of(id)).roster;
  if (std::ranges::find(from, roster.role) == from.end()) return false;
  if (role == DiskRole::kRetired && !catalog_.pieces_on(id, 0, 1).empty()) return false;
  roster.role = role;
  commit({}, JournalRecord{.roster = {roster}}, [&](CatalogEdit& edit) {
    DiskEntry entry = catalog_.disks()[index_of(id)];
    entry.roster = roster;
    edit.set_disk(entry);
    if (role == DiskRole::kLost || role == DiskRole::kDraining) edit.set_needs_repair(true);
  });
  if (role != DiskRole::kMember && role != DiskRole::kRetired) ++repairs_asked_;
  disks_[id].set_role(role);
  return true;
}

void Ledger::check(DiskId id, ChangeNumber seen, const fs::path& path) {
  const std::scoped_lock lock(mutex_);
  // One change more is one that a crash cut short.
  if (catalog_.disks().at(index_of(id)).journal != JournalState::kUnread &&
      seen > next(catalog_.last_change())) {
    throw OutdatedCatalog(fmt::format(
        "the catalog is older than the disk {}; `stripecast recover` rebuilds it", path.string()));
  }
}

void Ledger::attach(DiskId id, std::shared_ptr<DiskFolder> folder) {
  const std::scoped_lock lock(mutex_);
  Disk& disk = disks_[id];
  const std::vector<DiskEntry> entries = catalog_.disks();
  DiskEntry entry = entries.at(index_of(id));
  if (entry.roster.role == DiskRole::kRetired) return;
  if (folder->path() != disk.path()) {
    // If drives have swapped mount points, the other is now to be looked for where this one was.
    for (Disk* other : disks_.current()) {
      if (other->path() != folder->path() || other->folder()) continue;
      DiskEntry swapped = entries[index_of(other->id())];
      swapped.roster.path = entry.roster.path;
      save(swapped);
      other->set_path(disk.path());
    }
    entry.roster.path = path_for_catalog(folder->path(), library_);
    disk.set_path(folder->path());
  }

  disk.set_folder(std::move(folder));
  try {
    const std::uint64_t size =
        disk.begin([](const DiskFolder& files) { return files.journal().size(); },
                   Disk::kShortPatience)
            .get();
    if (entry.journal == JournalState::kUnread) {
      const JournalReader reader(id, size, [&disk](std::uint64_t offset, std::size_t most) {
        return disk
            .begin([=](const DiskFolder& files) { return files.journal().read(offset, most); })
            .get();
      });
      absorb_journals(catalog_, std::span(&reader, 1), false);
      disk.reset_free_space(catalog_.free_extents(id));
      ++repairs_asked_;
    }
    if (entry.journal == JournalState::kUnread || size < entry.journal_bytes)
      entry.journal = JournalState::kStale;
    if (entry.journal == JournalState::kCurrent && size > entry.journal_bytes) {
      std::vector<DiskEntry> committed = entries;
      if (!append({{id, {}}}, committed).empty()) entry.journal = JournalState::kStale;
    }
    if (entry.roster.role == DiskRole::kLost) entry.roster.role = DiskRole::kFilling;
    if (entry != entries[index_of(id)]) save(entry);
    disk.set_role(entry.roster.role);
  } catch (...) {
    disk.set_folder(nullptr);
    throw;
  }
}

std::vector<DiskEntry> Ledger::disk_entries() {
  const std::scoped_lock lock(mutex_);
  return catalog_.disks();
}

void Ledger::rewrite_journals(bool all) {
  for (const DiskEntry& entry : disk_entries()) {
    if (!disks_[entry.roster.disk].is_up() || (!all && entry.journal == JournalState::kCurrent))
      continue;
    try {
      const std::scoped_lock lock(mutex_);
      rewrite_journal(entry.roster.disk);
    } catch (const DiskError& error) {
      spdlog::warn("{}", error.what());
    }
  }
}

void Ledger::rewrite_journal(DiskId id) {
  constexpr std::size_t kStepBytes = 1 << 20;
  Disk& disk = disks_[id];
  const std::vector<DiskEntry> entries = catalog_.disks();
  const ChangeNumber change = catalog_.last_change();
  std::uint64_t written = 0;
  std::string bytes = encode_record(
      {.change = change, .removed = catalog_.tombstones(), .roster = roster_for(id, entries)});
  const auto flush = [&] {
    const std::uint64_t offset = std::exchange(written, written + bytes.size());
    disk.begin([offset, step = std::exchange(bytes, {})](const DiskFolder& files) {
          files.write_draft(offset, step);
        })
        .get();
  };
  for (auto clip = catalog_.clip_after({}); clip; clip = catalog_.clip_after(*clip)) {
    JournalRecord record{.change = change, .clip = catalog_.manifest(*clip)};
    bool is_empty = true;
    for (const Blob& blob : record.clip->blobs) {
      std::ranges::copy_if(catalog_.pieces(blob.id), std::back_inserter(record.pieces),
                           [id](const Piece& piece) { return piece.disk == id; });
      is_empty = is_empty && blob.bytes == 0;
    }
    if (is_empty || !record.pieces.empty()) bytes += encode_record(record);
    if (bytes.size() >= kStepBytes) flush();
  }
  flush();

  // While it is stale its length is not trusted, so a crash may leave either journal.
  DiskEntry entry = entries[index_of(id)];
  entry.journal = JournalState::kStale;
  save(entry);
  disk.begin([](DiskFolder& files) { files.adopt_draft(); }).get();
  entry.journal = JournalState::kCurrent;
  entry.journal_bytes = written;
  save(entry);
}

void Ledger::save(const DiskEntry& entry) {
  CatalogEdit edit(catalog_);
  edit.set_disk(entry);
  edit.commit();
}

}  // namespace stripecast::storage
