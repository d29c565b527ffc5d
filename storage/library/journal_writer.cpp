#include "storage/library/journal_writer.hpp"

#include <algorithm>

#include "storage/catalog/catalog_edit.hpp"

namespace stripecast::storage {
namespace {

void save(Catalog& catalog, const DiskEntry& entry) {
  CatalogEdit edit(catalog);
  edit.set_disk(entry);
  edit.commit();
}

}  // namespace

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

void rewrite_journal(Catalog& catalog, Disk& disk) {
  constexpr std::size_t kStepBytes = 1 << 20;
  const DiskId id = disk.id();
  const std::vector<DiskEntry> entries = catalog.disks();
  const ChangeNumber change = catalog.last_change();
  std::uint64_t written = 0;
  std::string bytes = encode_record({.change = change,
                                     .removed = catalog.tombstones(),
                                     .membership = memberships_for(id, entries)});
  const auto flush = [&] {
    const std::uint64_t offset = std::exchange(written, written + bytes.size());
    disk.begin([offset, step = std::exchange(bytes, {})](DiskFolder& files) {
          files.write_draft(offset, step);
        })
        .get();
  };
  for (auto clip = catalog.clip_after({}); clip; clip = catalog.clip_after(*clip)) {
    JournalRecord record{.change = change, .clip = catalog.manifest(*clip)};
    bool is_empty = true;
    for (const Blob& blob : record.clip->blobs) {
      std::ranges::copy_if(catalog.pieces(blob.id), std::back_inserter(record.pieces),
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
  save(catalog, entry);
  disk.begin([](DiskFolder& files) { files.adopt_draft(); }).get();
  entry.journal = JournalState::kCurrent;
  entry.journal_bytes = written;
  entry.journal_start = entry.known_change = change;
  save(catalog, entry);
}

}  // namespace stripecast::storage
