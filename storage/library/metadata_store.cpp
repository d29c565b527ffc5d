#include "storage/library/metadata_store.hpp"

#include <spdlog/spdlog.h>

namespace stripecast::storage {

Catalog& MetadataStore::Turn::writable_catalog() const {
  if (!store_.is_catalog_writable_) store_.catalog_ = store_.source_.open_writer();
  store_.is_catalog_writable_ = true;
  return store_.catalog_;
}

void MetadataStore::Turn::update(const Edit& edit) const {
  CatalogEdit transaction(writable_catalog());
  edit(transaction);
  transaction.commit();
}

void MetadataStore::Turn::commit(RecordsByDisk gains, std::optional<JournalRecord> notice,
                                 const Edit& edit) const {
  if (store_.is_read_only_ || (gains.empty() && !notice)) return update(edit);
  for (const DiskEntry& entry : catalog().disks()) {
    if (entry.journal == JournalState::kCurrent) continue;
    Disk& disk = store_.disks_[entry.membership.disk];
    if (gains.contains(disk.id())) {
      rewrite_journal(catalog(), disk);
    } else if (notice) {
      store_.try_to_rewrite(disk);
    }
  }

  const ChangeNumber change = next(catalog().last_change());
  if (notice) notice->change = change;
  for (auto& [disk, records] : gains) {
    if (store_.disks_[disk].role() == DiskRole::kRetired)
      throw DiskError(disk, "a disk was removed meanwhile");
    for (JournalRecord& record : records) record.change = change;
  }
  const std::vector<DiskEntry> before = catalog().disks();
  std::vector<DiskEntry> entries = before;
  try {
    store_.write_records(gains, notice, entries);
    update([&](CatalogEdit& transaction) {
      for (std::size_t disk = 0; disk < entries.size(); ++disk) {
        if (entries[disk] != before[disk]) transaction.set_disk(entries[disk]);
      }
      edit(transaction);
      transaction.set_last_change(change);
    });
  } catch (const std::exception& error) {
    if (!store_.call_off(change, before, entries)) throw ChangeInDoubt(error.what());
    throw;
  }
}

MetadataStore::MetadataStore(CatalogSource& source, DiskSet& disks, bool is_read_only)
    : source_(source),
      disks_(disks),
      is_read_only_(is_read_only),
      catalog_(is_read_only ? source.open_reader() : source.open_writer()),
      is_catalog_writable_(!is_read_only) {
  // A node's catalog is brought up to date even for a look.
  if (catalog_.format() < kCatalogFormat || catalog_.node()) (void)take_turn().writable_catalog();
  settings_ = catalog_.settings();
  extent_blocks_ = settings_.extent_blocks;
}

LibrarySettings MetadataStore::settings() const {
  LibrarySettings settings = settings_;
  settings.extent_blocks = extent_blocks_;
  return settings;
}

void MetadataStore::set_extent_blocks(std::uint32_t blocks) {
  const Turn turn = take_turn();
  turn.update([blocks](CatalogEdit& edit) { edit.set_extent_blocks(blocks); });
  extent_blocks_ = blocks;
  for (Disk* disk : disks_.current()) {
    try {
      if (disk->is_up())
        disk->begin([settings = settings()](DiskFolder& files) { files.relabel(settings); }).get();
    } catch (const DiskError& error) {
      spdlog::warn("{}", error.what());
    }
  }
}

std::uint64_t MetadataStore::repair_ticket() {
  const Turn turn = take_turn();
  return repair_requests_;
}

void MetadataStore::end_repair(std::uint64_t ticket, bool is_complete) {
  const Turn turn = take_turn();
  if (ticket != repair_requests_ || catalog_.needs_repair() == !is_complete) return;
  turn.update([is_complete](CatalogEdit& edit) { edit.set_needs_repair(!is_complete); });
}

void MetadataStore::rewrite_journals(bool all) {
  const std::vector<DiskEntry> entries = take_turn().catalog().disks();
  for (const DiskEntry& entry : entries) {
    if (!all && entry.journal == JournalState::kCurrent) continue;
    const Turn turn = take_turn();
    try_to_rewrite(disks_[entry.membership.disk]);
  }
}

void MetadataStore::try_to_rewrite(Disk& disk) {
  try {
    if (disk.is_up() && disk.role() != DiskRole::kRetired) rewrite_journal(catalog_, disk);
  } catch (const DiskError& error) {
    spdlog::warn("{}", error.what());
  }
}

// A clip that is replaced is not declared removed before its successor is described in full.
void MetadataStore::write_records(const RecordsByDisk& gains,
                                  const std::optional<JournalRecord>& notice,
                                  std::vector<DiskEntry>& entries) {
  if (const auto failures = append_records(disks_, gains, entries); !failures.empty())
    throw DiskError(failures.front());
  if (!notice) return;

  RecordsByDisk notices;
  for (DiskEntry& entry : entries) {
    if (entry.membership.role == DiskRole::kRetired || entry.journal != JournalState::kCurrent)
      continue;
    if (disks_[entry.membership.disk].is_up()) {
      notices[entry.membership.disk] = {*notice};
    } else {
      entry.journal = JournalState::kStale;
    }
  }
  const std::vector<DiskEntry> before = entries;
  for (const DiskError& failure : append_records(disks_, notices, entries)) {
    spdlog::warn("{}", failure.what());
    DiskEntry& entry = entries[index_of(failure.disk())];
    entry.journal = JournalState::kStale;
    entry.journal_bytes = before[index_of(failure.disk())].journal_bytes;
  }
}

// Either step is enough: the records are cut off, or the catalog knows to pass over them.
bool MetadataStore::call_off(ChangeNumber change, std::vector<DiskEntry> before,
                             std::span<const DiskEntry> after) {
  RecordsByDisk written;
  for (const DiskEntry& entry : after) {
    if (entry.known_change == change) written[entry.membership.disk];
  }
  try {
    if (append_records(disks_, written, before).empty()) return true;
  } catch (const Interrupted&) {
    spdlog::debug("the journals may keep a change that failed");
  }
  try {
    CatalogEdit edit(catalog_);
    for (const auto& [disk, none] : written) {
      before[index_of(disk)].known_change = change;
      edit.set_disk(before[index_of(disk)]);
    }
    edit.set_last_change(change);
    edit.commit();
    return true;
  } catch (const std::runtime_error&) {
    return false;
  }
}

}  // namespace stripecast::storage
