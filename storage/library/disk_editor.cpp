#include "storage/library/disk_editor.hpp"

#include <fmt/format.h>
#include <spdlog/spdlog.h>

#include <algorithm>
#include <set>

#include "storage/catalog/replay.hpp"
#include "storage/disks/disk_paths.hpp"

namespace stripecast::storage {

namespace fs = std::filesystem;

DiskEntry unknown_disk(DiskId id) {
  return {{id, fmt::format("unknown-disk-{}", index_of(id))}, JournalState::kUnread};
}

DiskEditor::DiskEditor(const fs::path& library, MetadataStore& metadata, DiskSet& disks,
                       std::stop_token stop)
    : library_(plain_path(library)), metadata_(metadata), disks_(disks), stop_(std::move(stop)) {
  const auto turn = metadata_.take_turn();
  for (const DiskEntry& entry : turn.catalog().disks())
    add_to_set(entry.membership, turn.catalog().free_ranges(entry.membership.disk));
}

DiskId DiskEditor::add(const fs::path& folder) {
  const auto turn = metadata_.take_turn();
  const DiskEntry entry{
      {scheduler::disk_at(disks_.size()), path_for_catalog(folder, library_), DiskRole::kFilling},
      JournalState::kStale};
  turn.commit({}, JournalRecord{.membership = {entry.membership}},
              [&entry](CatalogEdit& edit) { edit.set_disk(entry); });
  add_to_set(entry.membership, std::span(&kWholeDisk, 1));
  return entry.membership.disk;
}

bool DiskEditor::set_role(DiskId id, std::initializer_list<DiskRole> from, DiskRole role) {
  const auto turn = metadata_.take_turn();
  DiskMembership membership = turn.catalog().disks().at(index_of(id)).membership;
  if (std::ranges::find(from, membership.role) == from.end()) return false;
  if (role == DiskRole::kRetired && !turn.catalog().runs_on(id, 0, 1).empty()) return false;
  membership.role = role;
  turn.commit({}, JournalRecord{.membership = {membership}}, [&](CatalogEdit& edit) {
    DiskEntry entry = turn.catalog().disks()[index_of(id)];
    entry.membership = membership;
    edit.set_disk(entry);
  });
  disks_[id].set_role(role);
  if (role != DiskRole::kMember && role != DiskRole::kRetired) turn.request_repair();
  return true;
}

void DiskEditor::set_scrubbed_to(const std::map<DiskId, std::uint64_t>& positions) {
  const auto turn = metadata_.take_turn();
  std::vector<DiskEntry> entries = turn.catalog().disks();
  CatalogEdit edit(turn.writable_catalog());
  for (const auto& [disk, position] : positions) {
    entries[index_of(disk)].scrubbed_to = position;
    edit.set_disk(entries[index_of(disk)]);
  }
  edit.commit();
}

void DiskEditor::end_scrub(DiskId id) {
  const auto turn = metadata_.take_turn();
  DiskEntry entry = turn.catalog().disks().at(index_of(id));
  entry.needs_scrub = false;
  turn.update([&entry](CatalogEdit& edit) { edit.set_disk(entry); });
}

bool DiskEditor::learn(const MembershipUpdates& membership) {
  const auto turn = metadata_.take_turn();
  const ChangeNumber last_change = turn.catalog().last_change();
  const std::vector<DiskEntry> before = turn.catalog().disks();
  std::vector<DiskEntry> entries = before;
  for (const auto& [id, update] : membership) {
    while (entries.size() <= index_of(id))
      entries.push_back(unknown_disk(scheduler::disk_at(entries.size())));
    DiskEntry& entry = entries[index_of(id)];
    if (index_of(id) >= before.size() ||
        (update.first > last_change && entry.membership.role != DiskRole::kRetired))
      entry.membership = update.second;
  }
  if (entries == before) return false;

  turn.update([&entries](CatalogEdit& edit) {
    for (const DiskEntry& entry : entries) edit.set_disk(entry);
  });
  bool has_new_places = entries.size() > before.size();
  for (const DiskEntry& entry : entries) {
    if (index_of(entry.membership.disk) == disks_.size())
      add_to_set(entry.membership, std::span(&kWholeDisk, 1));
    Disk& disk = disks_[entry.membership.disk];
    disk.set_role(entry.membership.role);
    const fs::path path = plain_path(library_ / entry.membership.path);
    if (disk.folder() || disk.path() == path) continue;
    disk.set_path(path);
    has_new_places = true;
  }
  return has_new_places;
}

void DiskEditor::attach(std::span<const FoundDisk> found) {
  const auto turn = metadata_.take_turn();
  // Noted first, since rolling forward would hide it from the next opening.
  for (const FoundDisk& each : found) {
    if (!each.survey.is_behind || metadata_.is_read_only()) continue;
    spdlog::warn(
        "the disk {} is an old copy, or has lost a part of its journal; the server checks and "
        "repairs it, and so does `stripecast scrub`",
        each.folder->path().string());
    DiskEntry entry = turn.catalog().disks()[index_of(each.id)];
    entry.needs_scrub = true;
    turn.update([&entry](CatalogEdit& edit) { edit.set_disk(entry); });
    turn.request_repair();
  }
  roll_forward(turn, found);

  const std::vector<DiskEntry> before = turn.catalog().disks();
  std::vector<DiskEntry> entries = before;
  RecordsByDisk to_cut;
  for (const FoundDisk& each : found) {
    move(each.id, each.folder->path(), entries);
    DiskEntry& entry = entries[index_of(each.id)];
    if (entry.membership.role == DiskRole::kLost) entry.membership.role = DiskRole::kFilling;
    if (each.survey.is_as_recorded || metadata_.is_read_only()) continue;
    // All that it has gained is a torn record, or a change that was called off.
    if (each.survey.has_only_grown && entry.journal == JournalState::kCurrent) {
      to_cut[each.id];
    } else {
      entry.journal = JournalState::kStale;
    }
  }
  if (entries != before && !metadata_.is_read_only()) {
    turn.update([&](CatalogEdit& edit) {
      for (std::size_t disk = 0; disk < entries.size(); ++disk) {
        if (entries[disk] != before[disk]) edit.set_disk(entries[disk]);
      }
    });
  }
  for (const FoundDisk& each : found) {
    disks_[each.id].set_folder(each.folder);
    disks_[each.id].set_role(entries[index_of(each.id)].membership.role);
  }
  // Where this fails, the disk's next record cuts it.
  for (const DiskError& failure : append_records(disks_, to_cut, entries))
    spdlog::warn("{}", failure.what());
}

void DiskEditor::add_to_set(const DiskMembership& entry, std::span<const DiskRange> free_ranges) {
  disks_.add(plain_path(library_ / entry.path), entry.role, free_ranges, stop_);
}

void DiskEditor::roll_forward(const MetadataStore::Turn& turn, std::span<const FoundDisk> found) {
  std::vector<JournalReader> journals;
  std::set<DiskId> complete;
  for (const FoundDisk& each : found) {
    if (each.survey.is_ahead) journals.emplace_back(each.journal).set_start(each.survey.news_from);
    if (!each.survey.is_behind) complete.insert(each.id);
  }
  if (journals.empty()) return;
  const bool has_every_disk = std::ranges::all_of(disks_.current(), [&](const Disk* disk) {
    return complete.contains(disk->id()) || disk->folder();
  });

  const ChangeNumber before = turn.catalog().last_change();
  const ReplayResult result = replay_journals(turn.writable_catalog(), journals, has_every_disk);
  for (const JournalReader& journal : journals)
    disks_[journal.disk()].reset_free_space(turn.catalog().free_ranges(journal.disk()));
  for (const PieceRun& run : result.dropped) disks_[run.disk].release(run.slots());
  turn.note_replay();
  turn.request_repair();

  if (metadata_.is_read_only()) return;
  if (turn.catalog().last_change() > before)
    spdlog::info(
        "the catalog was older than the disks, and has been rolled forward from their journals");
  for (const std::string& name : result.cut_short)
    spdlog::info("the adding of {:?} was cut short, so it is left out", name);
  for (const std::string& name : result.incomplete)
    spdlog::warn(
        "a part of {:?} is on a disk that is away, or was never written; bring the disk back, or "
        "remove the clip",
        name);
}

void DiskEditor::move(DiskId id, const fs::path& folder, std::vector<DiskEntry>& entries) {
  Disk& disk = disks_[id];
  if (folder == disk.path()) return;
  // If drives have swapped mount points, the other is now to be looked for where this one was.
  for (Disk* other : disks_.current()) {
    if (other->path() != folder || other->folder()) continue;
    entries[index_of(other->id())].membership.path = entries[index_of(id)].membership.path;
    other->set_path(disk.path());
  }
  entries[index_of(id)].membership.path = path_for_catalog(folder, library_);
  disk.set_path(folder);
}

}  // namespace stripecast::storage
