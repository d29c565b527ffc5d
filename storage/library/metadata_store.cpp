#include "storage/library/metadata_store.hpp"

#include <spdlog/spdlog.h>

namespace stripecast::storage {

Catalog& MetadataStore::Turn::writable_catalog() const {
  if (store_.refuses_changes_)
    throw Error(ErrorKind::kUnavailable, "another server has taken the library over");
  if (!store_.is_catalog_writable_) store_.catalog_ = store_.source_.open_writer();
  store_.is_catalog_writable_ = true;
  return store_.catalog_;
}

void MetadataStore::Turn::update(const Edit& edit) const {
  CatalogEdit transaction(writable_catalog());
  edit(transaction);
  transaction.commit();
  if (transaction.has_changed_clips()) ++store_.catalog_version_;
}

void MetadataStore::Turn::request_repair() const {
  const std::scoped_lock lock(store_.request_mutex_);
  ++store_.repair_requests_;
  store_.has_repair_request_.notify_all();
}

void MetadataStore::Turn::note_replay() const {
  ++store_.catalog_version_;
  for (auto& [disk, records] : store_.kept_) records.reset();
}

void MetadataStore::Turn::commit(RecordsByDisk gains, std::optional<JournalRecord> notice,
                                 const Edit& edit) const {
  if (store_.is_read_only_ || store_.refuses_changes_ || (gains.empty() && !notice))
    return update(edit);
  const ChangeNumber change = next(catalog().last_change());
  if (notice) notice->change = change;
  for (auto& [disk, records] : gains) {
    if (store_.disks_[disk].role() == DiskRole::kRetired)
      throw DiskError(disk, "a disk was removed meanwhile");
    for (JournalRecord& record : records) record.change = change;
  }
  std::vector<DiskEntry> before = catalog().disks();
  const std::set<DiskId> measured =
      store_.measure_stale_journals(before, gains, notice.has_value());
  std::vector<DiskEntry> entries = before;
  try {
    store_.write_records(gains, notice, measured, entries);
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
  for (auto& [disk, records] : store_.kept_) {
    if (records) std::ranges::move(gains[disk], std::back_inserter(*records));
    if (records && notice) records->push_back(*notice);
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

void MetadataStore::refuse_changes() {
  const Turn turn = take_turn();
  refuses_changes_ = true;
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

void MetadataStore::wait_for_repair_request(std::uint64_t ticket, Clock::duration timeout,
                                            const std::stop_token& stop) {
  std::unique_lock lock(request_mutex_);
  has_repair_request_.wait_for(lock, stop, timeout, [&] { return repair_requests_ != ticket; });
}

void MetadataStore::request_check(std::span<const ClipId> clips) {
  take_turn().update([clips](CatalogEdit& edit) {
    for (const ClipId clip : clips) edit.request_check(clip);
  });
}

void MetadataStore::request_check_of_all() {
  take_turn().update(&CatalogEdit::request_check_of_all);
}

void MetadataStore::end_check(std::uint64_t ticket, std::span<const ClipId> clips) {
  const Turn turn = take_turn();
  if (ticket != repair_requests_ || clips.empty()) return;
  turn.update([clips](CatalogEdit& edit) {
    for (const ClipId clip : clips) edit.end_check(clip);
  });
}

// The length of a stale journal is not known, so its disk is asked. Records go after whatever it
// has.
std::set<DiskId> MetadataStore::measure_stale_journals(std::vector<DiskEntry>& entries,
                                                       const RecordsByDisk& gains,
                                                       bool has_notice) {
  std::vector<Disk::Call<std::uint64_t>> calls;
  for (const DiskEntry& entry : entries) {
    Disk& disk = disks_[entry.membership.disk];
    if (entry.journal != JournalState::kCurrent &&
        ((has_notice && disk.is_up()) || gains.contains(disk.id())))
      calls.push_back(disk.begin([](const DiskFolder& files) { return files.journal_size(); }));
  }
  std::set<DiskId> measured;
  for (Disk::Call<std::uint64_t>& call : calls) {
    try {
      entries[index_of(call.disk.id())].journal_bytes = call.get();
      measured.insert(call.disk.id());
    } catch (const DiskError& error) {
      if (gains.contains(error.disk())) throw;
    }
  }
  return measured;
}

// A clip that is replaced is not declared removed before its successor is described in full.
void MetadataStore::write_records(const RecordsByDisk& gains,
                                  const std::optional<JournalRecord>& notice,
                                  const std::set<DiskId>& measured,
                                  std::vector<DiskEntry>& entries) {
  if (const auto failures = append_records(disks_, gains, entries); !failures.empty())
    throw DiskError(failures.front());
  if (!notice) return;

  RecordsByDisk notices;
  for (DiskEntry& entry : entries) {
    if (entry.membership.role == DiskRole::kRetired ||
        (entry.journal != JournalState::kCurrent && !measured.contains(entry.membership.disk)))
      continue;
    if (disks_[entry.membership.disk].is_up()) {
      notices[entry.membership.disk] = {*notice};
    } else if (entry.journal == JournalState::kCurrent) {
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
