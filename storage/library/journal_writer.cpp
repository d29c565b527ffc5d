#include "storage/library/journal_writer.hpp"

#include <algorithm>

namespace stripecast::storage {

std::vector<DiskMembership> memberships_for(DiskId disk, std::span<const DiskEntry> disks) {
  constexpr std::size_t kNeighbours = 32;
  std::vector<DiskMembership> membership;
  for (std::size_t step = 0, neighbours = 0; step < disks.size(); ++step) {
    const DiskMembership& entry = disks[(index_of(disk) + step) % disks.size()].membership;
    if (entry.role == DiskRole::kRetired || neighbours++ < kNeighbours) membership.push_back(entry);
  }
  return membership;
}

std::vector<DiskError> append_records(DiskSet& disks, const RecordsByDisk& records,
                                      std::vector<DiskEntry>& entries) {
  std::vector<Disk::Call<void>> calls;
  for (const auto& [disk, own] : records) {
    std::string bytes;
    DiskEntry& entry = entries[index_of(disk)];
    for (const JournalRecord& record : own) {
      bytes += encode_record(record);
      entry.known_change = record.change;
    }
    const std::uint64_t kept =
        std::exchange(entry.journal_bytes, entry.journal_bytes + bytes.size());
    calls.push_back(disks[disk].begin(
        [kept, bytes = std::move(bytes)](DiskFolder& files) { files.write_journal(kept, bytes); }));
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

Manifest manifest_for(Catalog& catalog, ClipId clip, std::span<const PieceRun> runs) {
  const bool has_a_start = std::ranges::count(runs, 0, &PieceRun::block) > 0;
  return (has_a_start ? catalog.manifest(clip) : catalog.bare_manifest(clip)).value();
}

void describe_disk(Catalog& catalog, DiskId disk,
                   const std::function<void(const JournalRecord&)>& sink) {
  constexpr std::size_t kRunsPerStep = 1024;
  const ChangeNumber change = catalog.last_change();
  const auto describe_clip = [&](ClipId clip, std::vector<PieceRun> runs) {
    const Manifest manifest = manifest_for(catalog, clip, runs);
    JournalRecord record = record_of(manifest, std::move(runs));
    record.change = change;
    sink(record);
  };
  sink({.change = change,
        .removed = catalog.tombstones(),
        .membership = memberships_for(disk, catalog.disks())});
  for (const ClipId clip : catalog.empty_clips()) describe_clip(clip, {});
  for (std::uint64_t position = 0;;) {
    std::map<ClipId, std::vector<PieceRun>> by_clip;
    for (auto& [clip, run] : catalog.runs_on(disk, position, kRunsPerStep)) {
      position = run.slots().end();
      by_clip[clip].push_back(std::move(run));
    }
    if (by_clip.empty()) return;
    for (auto& [clip, runs] : by_clip) describe_clip(clip, std::move(runs));
  }
}

}  // namespace stripecast::storage
