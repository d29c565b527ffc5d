#include "storage/library/journal_rewriter.hpp"

#include <spdlog/spdlog.h>

#include "storage/io/for_each_disk.hpp"

namespace stripecast::storage {
namespace {

constexpr std::uint64_t kTolerableWaste = 16 << 10;
constexpr std::size_t kDraftStepBytes = 4 << 20;
constexpr int kPausePerStepTime = 4;

void append_to_draft(Disk& disk, std::uint64_t& length, std::string bytes) {
  const std::uint64_t offset = std::exchange(length, length + bytes.size());
  disk.begin(
          [offset, step = std::move(bytes)](DiskFolder& files) { files.write_draft(offset, step); })
      .get();
}

// The draft says what the catalog did at the change `start`, when the journal had this `waste`.
struct JournalDraft {
  ChangeNumber start{};
  std::uint64_t waste = 0;
  std::uint64_t length = 0;
};

void adopt_draft(const MetadataStore::Turn& turn, Disk& disk, JournalDraft draft,
                 std::span<const JournalRecord> later) {
  std::string tail;
  for (const JournalRecord& record : later) tail += encode_record(record);
  if (!tail.empty()) append_to_draft(disk, draft.length, std::move(tail));

  // While it is stale its length is not trusted, so a crash may leave either journal.
  DiskEntry entry = turn.catalog().disks().at(index_of(disk.id()));
  entry.journal = JournalState::kStale;
  turn.update([&entry](CatalogEdit& edit) { edit.set_disk(entry); });
  disk.begin([](DiskFolder& files) { files.adopt_draft(); }).get();
  entry.journal = JournalState::kCurrent;
  entry.journal_bytes = draft.length;
  entry.journal_start = draft.start;
  entry.known_change = turn.catalog().last_change();
  turn.update([&](CatalogEdit& edit) {
    edit.set_disk(entry);
    edit.add_journal_waste(disk.id(), -static_cast<std::int64_t>(draft.waste));
  });
}

}  // namespace

bool JournalRewriter::rewrite_outdated(Pace pace) {
  std::vector<DiskId> outdated;
  {
    const auto turn = metadata_.take_turn();
    for (const DiskEntry& entry : turn.catalog().disks()) {
      if (entry.journal != JournalState::kCurrent ||
          turn.catalog().journal_waste(entry.membership.disk) >
              std::max(kTolerableWaste, entry.journal_bytes / 2))
        outdated.push_back(entry.membership.disk);
    }
  }
  std::atomic<bool> has_failed = false;
  const auto rewrite_one = [&](std::size_t number) {
    if (!rewrite(disks_[outdated[number]], pace)) has_failed = true;
  };
  if (pace == Pace::kFull) {
    for_each_disk(outdated.size(), rewrite_one);
  } else {
    for (std::size_t number = 0; number < outdated.size(); ++number) rewrite_one(number);
  }
  return !has_failed;
}

void JournalRewriter::rewrite_all() {
  const std::vector<Disk*> disks = disks_.current();
  for_each_disk(disks.size(), [&](std::size_t number) { rewrite(*disks[number]); });
}

bool JournalRewriter::rewrite(Disk& disk, Pace pace) try {
  const std::shared_ptr<DiskFolder> folder = disk.folder();
  if (!disk.is_up() || disk.role() == DiskRole::kRetired) return true;
  JournalDraft draft;
  {
    Catalog snapshot = source_.open_reader();
    const Transaction frozen = snapshot.freeze();
    {
      const auto turn = metadata_.take_turn();
      draft = {snapshot.last_change(), snapshot.journal_waste(disk.id())};
      if (!turn.keep_records(disk.id())) return true;
    }
    try {
      draft.length = write_draft(snapshot, disk, pace);
    } catch (...) {
      (void)metadata_.take_turn().take_kept_records(disk.id());
      throw;
    }
  }
  const auto turn = metadata_.take_turn();
  const auto later = turn.take_kept_records(disk.id());
  if (later && disk.folder() == folder) adopt_draft(turn, disk, draft, *later);
  return true;
} catch (const DiskError& error) {
  spdlog::warn("{}", error.what());
  return false;
}

std::uint64_t JournalRewriter::write_draft(Catalog& catalog, Disk& disk, Pace pace) const {
  std::uint64_t length = 0;
  std::string bytes;
  describe_disk(catalog, disk.id(), [&, began = Clock::now()](const JournalRecord& record) mutable {
    bytes += encode_record(record);
    if (bytes.size() < kDraftStepBytes) return;
    append_to_draft(disk, length, std::exchange(bytes, {}));
    if (pace == Pace::kGentle)
      sleep_unless_stopped(kPausePerStepTime * (Clock::now() - began), stop_);
    throw_if_stopped(stop_);
    began = Clock::now();
  });
  append_to_draft(disk, length, std::move(bytes));
  return length;
}

}  // namespace stripecast::storage
