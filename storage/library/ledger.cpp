#include "storage/library/ledger.hpp"

#include <fmt/format.h>
#include <spdlog/spdlog.h>

#include <algorithm>
#include <set>

#include "storage/disks/disk_paths.hpp"

namespace stripecast::storage {
namespace {

void describe(const Manifest& clip, std::span<const Piece> pieces, bool is_new,
              std::map<DiskId, std::vector<JournalRecord>>& records) {
  std::map<DiskId, std::vector<Piece>> by_disk;
  for (const Piece& piece : pieces) by_disk[piece.disk].push_back(piece);
  for (auto& [disk, own] : by_disk)
    records[disk].push_back({.clip = clip, .pieces = std::move(own), .is_new = is_new});
}

}  // namespace

Ledger::Ledger(const std::filesystem::path& library, DiskSet& disks, std::stop_token stop)
    : library_(plain_path(library)),
      disks_(disks),
      stop_(std::move(stop)),
      catalog_(library, Database::Access::kWrite),
      settings_(catalog_.settings()) {
  for (const DiskEntry& entry : catalog_.disks()) {
    disks_.add(plain_path(library_ / entry.roster.path), entry.roster.role,
               catalog_.free_extents(entry.roster.disk), stop_);
  }
}

ChangeNumber Ledger::last_change() {
  const std::scoped_lock lock(mutex_);
  return catalog_.last_change();
}

void Ledger::add(const Manifest& clip, std::span<const Piece> pieces, bool replace,
                 bool needs_repair) {
  const std::scoped_lock lock(mutex_);
  const auto old = catalog_.find(clip.name);
  if (old && !replace) throw NameTaken(clip.name);
  Records gains;
  describe(clip, pieces, true, gains);
  std::optional<JournalRecord> notice;
  if (old || pieces.empty()) notice.emplace();
  if (old) notice->removed = {*old};
  if (pieces.empty()) notice->clip = clip;
  // A disk that is on its way out may have been given pieces before that was decided.
  needs_repair = needs_repair || std::ranges::any_of(gains, [this](const auto& each) {
                   return !disks_[each.first].takes_pieces();
                 });
  commit(std::move(gains), std::move(notice), [&](CatalogEdit& edit) {
    if (old) edit.remove(*old);
    edit.insert(clip);
    for (const Piece& piece : pieces) edit.insert(piece);
    if (needs_repair) edit.set_needs_repair(true);
  });
  if (needs_repair) ++repairs_asked_;
}

void Ledger::remove(std::span<const std::string> names) {
  const std::scoped_lock lock(mutex_);
  std::set<ClipId> clips;
  for (const std::string& name : names) clips.insert(find(name));
  commit({}, JournalRecord{.removed = {clips.begin(), clips.end()}}, [&clips](CatalogEdit& edit) {
    for (const ClipId clip : clips) edit.remove(clip);
  });
}

void Ledger::rename(const std::string& old_name, const std::string& name) {
  const std::scoped_lock lock(mutex_);
  Manifest manifest = catalog_.manifest(find(old_name)).value();
  if (name == old_name) return;
  if (catalog_.find(name)) throw NameTaken(name);
  manifest.name = name;
  ++manifest.revision;
  commit({}, JournalRecord{.clip = manifest}, [&manifest](CatalogEdit& edit) {
    edit.revise(manifest);
    edit.rename(manifest.id, manifest.name);
  });
}

void Ledger::swap_pieces(std::span<const PieceSwap> swaps) {
  const std::scoped_lock lock(mutex_);
  Records gains;
  for (const PieceSwap& swap : swaps)
    describe(catalog_.manifest(swap.clip).value(), swap.gained, false, gains);
  commit(std::move(gains), std::nullopt, [swaps](CatalogEdit& edit) {
    for (const PieceSwap& swap : swaps) {
      for (const Piece& piece : swap.dropped) edit.erase(piece);
      for (const Piece& piece : swap.gained) edit.insert(piece);
    }
  });
}

void Ledger::set_pieces(std::span<const std::string> names, std::uint32_t pieces) {
  const std::scoped_lock lock(mutex_);
  std::vector<ClipId> clips;
  for (const std::string& name : names) clips.push_back(find(name));
  for (const ClipId clip : clips) {
    Manifest manifest = catalog_.manifest(clip).value();
    if (std::exchange(manifest.redundancy.pieces, pieces) == pieces) continue;
    ++manifest.revision;
    commit({}, JournalRecord{.clip = manifest}, [&manifest](CatalogEdit& edit) {
      edit.revise(manifest);
      edit.set_needs_repair(true);
    });
    ++repairs_asked_;
  }
}

void Ledger::reclaim(const std::function<bool(ClipId)>& is_held) {
  const std::scoped_lock lock(mutex_);
  std::vector<ClipId> clips = catalog_.removed_clips();
  std::erase_if(clips, is_held);
  if (clips.empty()) return;
  std::vector<Piece> freed;
  CatalogEdit edit(catalog_);
  for (const ClipId clip : clips) std::ranges::move(edit.purge(clip), std::back_inserter(freed));
  edit.commit();
  for (const Piece& piece : freed) disks_[piece.disk].release(piece.slot());
  for (Disk* disk : disks_.current()) disk->trim();
}

std::uint64_t Ledger::repair_ticket() {
  const std::scoped_lock lock(mutex_);
  return repairs_asked_;
}

void Ledger::end_repair(std::uint64_t ticket, bool is_complete) {
  const std::scoped_lock lock(mutex_);
  if (ticket != repairs_asked_ || catalog_.needs_repair() == !is_complete) return;
  CatalogEdit edit(catalog_);
  edit.set_needs_repair(!is_complete);
  edit.commit();
}

void Ledger::set_scrubbed_to(const std::map<DiskId, std::uint64_t>& positions) {
  const std::scoped_lock lock(mutex_);
  std::vector<DiskEntry> entries = catalog_.disks();
  CatalogEdit edit(catalog_);
  for (const auto& [disk, position] : positions) {
    entries[index_of(disk)].scrubbed_to = position;
    edit.set_disk(entries[index_of(disk)]);
  }
  edit.commit();
}

// Whatever the catalog names, the disks describe too; and a clip that is replaced is not declared
// removed before its successor is described in full.
void Ledger::commit(Records gains, std::optional<JournalRecord> notice, const Edit& edit) {
  const ChangeNumber change = next(catalog_.last_change());
  for (const DiskEntry& entry : catalog_.disks()) {
    if (entry.journal != JournalState::kCurrent && gains.contains(entry.roster.disk))
      rewrite_journal(entry.roster.disk);
  }
  const std::vector<DiskEntry> before = catalog_.disks();
  std::vector<DiskEntry> entries = before;
  try {
    for (auto& [disk, records] : gains) {
      if (disks_[disk].role() == DiskRole::kRetired)
        throw DiskError(disk, "a disk was removed meanwhile");
      for (JournalRecord& record : records) record.change = change;
    }
    if (const auto failures = append(gains, entries); !failures.empty())
      throw DiskError(failures.front());

    Records notices;
    for (DiskEntry& entry : entries) {
      if (!notice || entry.roster.role == DiskRole::kRetired ||
          entry.journal != JournalState::kCurrent)
        continue;
      notice->change = change;
      if (disks_[entry.roster.disk].is_up()) {
        notices[entry.roster.disk] = {*notice};
      } else {
        entry.journal = JournalState::kStale;
      }
    }
    for (const DiskError& failure : append(notices, entries)) {
      spdlog::warn("{}", failure.what());
      entries[index_of(failure.disk())].journal = JournalState::kStale;
    }

    CatalogEdit transaction(catalog_);
    for (std::size_t disk = 0; disk < entries.size(); ++disk) {
      if (entries[disk] != before[disk]) transaction.set_disk(entries[disk]);
    }
    edit(transaction);
    transaction.set_last_change(change);
    transaction.commit();
  } catch (const std::runtime_error&) {
    // What cannot be taken back now is cut off by the disk's next record, or the next opening.
    Records touched;
    for (std::size_t disk = 0; disk < entries.size(); ++disk) {
      if (entries[disk].journal_bytes != before[disk].journal_bytes)
        touched[scheduler::disk_at(disk)];
    }
    entries = before;
    (void)append(touched, entries);
    throw;
  }
}

std::vector<DiskError> Ledger::append(const Records& records, std::vector<DiskEntry>& entries) {
  std::vector<Disk::Call<void>> calls;
  for (const auto& [disk, own] : records) {
    std::string bytes;
    for (const JournalRecord& record : own) bytes += encode_record(record);
    std::uint64_t& length = entries[index_of(disk)].journal_bytes;
    const std::uint64_t kept = std::exchange(length, length + bytes.size());
    calls.push_back(disks_[disk].begin([kept, bytes = std::move(bytes)](const DiskFolder& files) {
      files.write_journal(kept, bytes);
    }));
  }
  std::vector<DiskError> failures;
  for (Disk::Call<void>& call : calls) {
    try {
      call.get();
    } catch (const DiskError& error) {
      failures.push_back(error);
    }
  }
  return failures;
}

ClipId Ledger::find(const std::string& name) {
  const auto id = catalog_.find(name);
  if (!id) throw NoSuchClip(name);
  return *id;
}

}  // namespace stripecast::storage
