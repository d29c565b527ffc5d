#include "storage/catalog/replay.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <map>
#include <mutex>
#include <set>

#include "storage/catalog/catalog_edit.hpp"
#include "storage/format/stripe.hpp"
#include "storage/io/for_each_disk.hpp"

namespace stripecast::storage {
namespace {

constexpr std::string_view kIncompleteSuffix = " (incomplete)";

// Journals may be far larger than memory, so only the places of their records are kept.
struct RecordPlace {
  ChangeNumber change{};
  const JournalReader* journal = nullptr;
  std::uint64_t offset = 0;

  [[nodiscard]] JournalRecord read() const {
    std::uint64_t at = offset;
    auto record = journal->next(at);
    if (!record || !record->clip) throw std::runtime_error("a journal changed while it was read");
    return std::move(*record);
  }
};

// What the new records say of one clip.
struct ClipHistory {
  RecordPlace latest;  // Its manifest with the highest revision.
  std::uint32_t revision = 0;
  std::optional<ClipId> replaces;
  // It was being added, and no journal that tells of it has gone on to another change.
  bool may_be_cut_short = true;
  ChangeNumber last_draft{};
};

class JournalReplayer {
 public:
  JournalReplayer(Catalog& catalog, std::span<const JournalReader> journals, bool has_every_disk,
                  const ProgressHandler& progress)
      : catalog_(catalog),
        journals_(journals),
        progress_(progress),
        edit_(catalog),
        has_every_disk_(has_every_disk),
        is_node_(catalog.node().has_value()),
        block_size_(catalog.settings().block_size),
        change_before_(catalog.last_change()),
        disks_(catalog.disks()),
        disks_before_(disks_) {
    for (const JournalReader& journal : journals) total_bytes_ += journal.size() - journal.start();
  }

  ReplayResult run() && {
    for_each_disk(
        journals_.size(), [this](std::size_t number) { scan(journals_[number]); },
        [this] { show("reading the journals"); });
    // A node's clips are those of its origin, whatever its disks say.
    if (!is_node_) apply_manifests();
    apply_in_order();
    give_names();
    if (!is_recovery_) outrank_unfinished_edits();

    ChangeNumber last_change = change_before_;
    for (DiskEntry& disk : disks_) {
      last_change = std::max(last_change, disk.known_change);
      if (disk.journal == JournalState::kCurrent) disk.journal = JournalState::kStale;
      edit_.set_disk(disk);
    }
    edit_.set_last_change(last_change);
    for (const ClipId clip : changed_) edit_.request_check(clip);
    edit_.commit();
    return std::move(result_);
  }

 private:
  void show(const char* task) const {
    if (progress_) progress_({task, bytes_done_, total_bytes_});
  }

  [[nodiscard]] bool is_news(const JournalReader& journal, const JournalRecord& record) const {
    const DiskEntry& disk = disks_before_.at(index_of(journal.disk()));
    return disk.journal == JournalState::kUnread || record.change > disk.known_change;
  }

  void scan(const JournalReader& journal) {
    DiskEntry& disk = disks_.at(index_of(journal.disk()));
    std::vector<std::pair<ClipId, ChangeNumber>> added;
    std::uint64_t offset = journal.start();
    for (std::uint64_t start = offset; const auto record = journal.next(offset); start = offset) {
      bytes_done_ += offset - start;
      if (!is_news(journal, *record)) continue;
      disk.known_change = std::max(disk.known_change, record->change);
      const std::scoped_lock lock(scan_mutex_);
      removed_.insert(record->removed.begin(), record->removed.end());
      if (!record->clip) continue;
      note_manifest(*record, {record->change, &journal, start});
      if (record->is_new) added.emplace_back(record->clip->id, record->change);
    }
    const std::scoped_lock lock(scan_mutex_);
    for (const auto& [clip, change] : added) {
      if (change < disk.known_change) clips_[clip].may_be_cut_short = false;
    }
    is_recovery_ = is_recovery_ || disk.journal == JournalState::kUnread;
    disk.journal = JournalState::kStale;
    disks_read_.insert(journal.disk());
  }

  // Each journal is in order of change, so only its next record need be in memory.
  void apply_in_order() {
    struct Head {
      std::uint64_t offset = 0;
      JournalRecord record;
    };
    std::map<std::pair<ChangeNumber, std::size_t>, Head> heads;
    const auto read_next = [&](std::size_t number, std::uint64_t offset) {
      const std::uint64_t start = offset;
      auto record = journals_[number].next(offset);
      bytes_done_ += offset - start;
      if (record) heads[{record->change, number}] = {offset, std::move(*record)};
    };
    bytes_done_ = 0;
    for (std::size_t number = 0; number < journals_.size(); ++number)
      read_next(number, journals_[number].start());
    while (!heads.empty()) {
      const auto oldest = heads.extract(heads.begin());
      const std::size_t number = oldest.key().second;
      const auto& [offset, record] = oldest.mapped();
      if (record.clip && is_news(journals_[number], record)) apply_runs(record);
      read_next(number, offset);
      show("rebuilding the catalog");
    }
  }

  void note_manifest(const JournalRecord& record, const RecordPlace& place) {
    ClipHistory& history = clips_[record.clip->id];
    if (std::pair(record.clip->revision, place.change) >=
        std::pair(history.revision, history.latest.change))
      std::tie(history.revision, history.latest) = std::pair(record.clip->revision, place);
    if (record.replaces) history.replaces = record.replaces;
    if (!record.is_new) history.may_be_cut_short = false;
    if (record.clip->revision == kDraftRevision)
      history.last_draft = std::max(history.last_draft, record.change);
  }

  // Clips get a name that no other can have, until it is known which of them keep theirs.
  void apply_manifests() {
    for (const ClipId clip : removed_) edit_.remove(clip);
    for (const ClipId clip : catalog_.tombstones()) clips_.erase(clip);
    for (const auto& [id, history] : clips_) {
      Manifest clip = history.latest.read().clip.value();
      const std::optional<Manifest> known = catalog_.bare_manifest(id);
      const bool awaits_pieces =
          known && known->revision == clip.revision && known->name != clip.name &&
          known->name.starts_with(clip.name + std::string(kIncompleteSuffix));
      if (known && known->revision >= clip.revision && !awaits_pieces) continue;
      unnamed_.emplace_back(
          id, std::exchange(clip.name, fmt::format("/{}", static_cast<std::int64_t>(id))));
      if (known) {
        edit_.revise(clip);
      } else {
        edit_.insert(clip);
      }
    }
  }

  // A disk's journal has the last word on its slots, also where the later clip is gone again.
  void apply_runs(const JournalRecord& record) {
    const Manifest& clip = *record.clip;
    const bool is_live = !catalog_.bare_manifest(clip.id).value_or(Manifest()).name.empty();
    for (const PieceRun& run : record.runs) {
      if (!is_part_of(run, clip)) continue;
      drop(run.disk, run.slots());
      if (catalog_.has_blob(run.blob))
        add_run(run, clip.redundancy, record.change > change_before_);
    }
    if (!is_live) return;
    changed_.insert(clip.id);
    for (const Blob& blob : clip.blobs) {
      if (blob.annotation.stored().size() > Annotation::kShortBytes) edit_.add_annotation(blob);
    }
    if (is_node_ && !record.runs.empty()) edit_.track_for_eviction(clip.id, 0);
  }

  [[nodiscard]] bool is_part_of(const PieceRun& run, const Manifest& clip) const {
    const Blob* const blob = clip.find_blob(run.blob);
    const auto size_at = [&](std::uint64_t block) {
      return piece_size(blob->bytes_of_block(block, block_size_), clip.redundancy);
    };
    return blob != nullptr && run.end_block() <= count_of(block_size_, blob->bytes) &&
           run.last_bytes == size_at(run.end_block() - 1) &&
           (run.count == 1 || run.stride == size_at(run.block));
  }

  // A piece that has moved keeps its number. If the record is not known to be later than the
  // catalog's, a copy is kept beside the other, for repair to verify both.
  void add_run(PieceRun run, Redundancy redundancy, bool is_later) {
    std::uint32_t free_number = 0;
    std::vector<PieceRun> same_number;
    for (const PieceRun& other : catalog_.runs(run.blob, run.block, run.end_block())) {
      free_number = std::max(free_number, other.number + 1);
      if (other.disk == run.disk || (other.number == run.number && is_later)) {
        drop(other.disk, other.part(run.block, run.end_block()).slots());
      } else if (other.number == run.number) {
        same_number.push_back(other);
      }
    }
    if (!redundancy.has_parity() && !same_number.empty()) {
      run.number = free_number;
      same_number.clear();
    }
    std::uint64_t first = run.block;
    for (const PieceRun& other : same_number) {
      if (first < other.block) edit_.insert(run.part(first, other.block));
      first = other.end_block();
    }
    if (first < run.end_block()) edit_.insert(run.part(first, run.end_block()));
  }

  void drop(DiskId disk, DiskRange slots) {
    for (PieceRun& run : edit_.erase_within(disk, slots)) {
      if (const auto clip = catalog_.clip_of(run.blob)) changed_.insert(*clip);
      if (!disks_read_.contains(disk)) result_.dropped.push_back(std::move(run));
    }
  }

  void give_names() {
    std::set<ClipId> incomplete;
    std::set<ClipId> replaced;
    for (const auto& [id, name] : unnamed_) {
      const ClipHistory& history = clips_.at(id);
      if (!history.may_be_cut_short && !history.replaces) continue;
      if (is_complete(catalog_, catalog_.bare_manifest(id).value())) {
        if (history.replaces) replaced.insert(*history.replaces);
      } else if (history.may_be_cut_short) {
        incomplete.insert(id);
      }
    }
    for (const ClipId clip : replaced) edit_.remove(clip);

    // Whole clips choose first, and of those the newest.
    std::ranges::sort(unnamed_, std::greater(), [&](const auto& each) {
      return std::pair(!incomplete.contains(each.first), clips_.at(each.first).latest.change);
    });
    for (const auto& [id, name] : unnamed_) {
      if (replaced.contains(id)) continue;
      if (!incomplete.contains(id) ||
          (!has_every_disk_ && is_recovery_ && !catalog_.find_exactly(name))) {
        edit_.rename(id, free_name(name));
      } else if (has_every_disk_) {
        edit_.remove(id);
        result_.cut_short.push_back(name);
      } else {
        edit_.rename(
            id, result_.incomplete.emplace_back(free_name(name + std::string(kIncompleteSuffix))));
      }
    }
  }

  // A disk that is away may yet bring the record that ends such an edit, whose pieces are gone by
  // then.
  void outrank_unfinished_edits() {
    for (const auto& [id, history] : clips_) {
      const bool is_unfinished =
          history.revision == kDraftRevision || history.last_draft > history.latest.change;
      std::optional<Manifest> clip = is_unfinished ? catalog_.bare_manifest(id) : std::nullopt;
      if (!clip || clip->name.empty() || history.last_draft <= change_before_) continue;
      clip->revision += 2;
      edit_.revise(*clip);
    }
  }

  // Two clips want one name if it was given again while the disks of the first were away.
  [[nodiscard]] std::string free_name(const std::string& wanted) {
    std::string name = wanted;
    for (int number = 2; catalog_.find_exactly(name); ++number)
      name = fmt::format("{} ({})", wanted, number);
    return name;
  }

  Catalog& catalog_;
  std::span<const JournalReader> journals_;
  const ProgressHandler& progress_;
  CatalogEdit edit_;
  bool has_every_disk_;
  bool is_node_;
  bool is_recovery_ = false;
  std::uint32_t block_size_;
  ChangeNumber change_before_;
  std::vector<DiskEntry> disks_;
  std::vector<DiskEntry> disks_before_;
  std::uint64_t total_bytes_ = 0;
  std::atomic<std::uint64_t> bytes_done_ = 0;
  std::mutex scan_mutex_;
  std::set<DiskId> disks_read_;
  std::set<ClipId> changed_;
  std::set<ClipId> removed_;
  std::map<ClipId, ClipHistory> clips_;
  std::vector<std::pair<ClipId, std::string>> unnamed_;
  ReplayResult result_;
};

}  // namespace

ReplayResult replay_journals(Catalog& catalog, std::span<const JournalReader> journals,
                             bool has_every_disk, const ProgressHandler& progress) {
  return JournalReplayer(catalog, journals, has_every_disk, progress).run();
}

bool is_complete(Catalog& catalog, const Manifest& clip) {
  const std::uint32_t block_size = catalog.settings().block_size;
  return std::ranges::all_of(clip.blobs, [&](const Blob& blob) {
    std::vector<std::uint32_t> counts(count_of(block_size, blob.bytes));
    for (const PieceRun& run : catalog.runs(blob.id)) {
      for (std::uint64_t block = run.block; block < run.end_block(); ++block) ++counts.at(block);
    }
    return std::ranges::all_of(
        counts, [&clip](std::uint32_t count) { return count >= clip.redundancy.needed; });
  });
}

}  // namespace stripecast::storage
