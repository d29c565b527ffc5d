#include "storage/catalog/replay.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <map>
#include <set>

#include "storage/catalog/catalog_edit.hpp"
#include "storage/format/stripe.hpp"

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
};

class JournalReplayer {
 public:
  JournalReplayer(Catalog& catalog, bool has_every_disk)
      : catalog_(catalog),
        edit_(catalog),
        has_every_disk_(has_every_disk),
        is_node_(catalog.node().has_value()),
        block_size_(catalog.settings().block_size),
        change_before_(catalog.last_change()),
        disks_(catalog.disks()) {}

  void scan(const JournalReader& journal) {
    DiskEntry& disk = disks_.at(index_of(journal.disk()));
    const bool is_unread = disk.journal == JournalState::kUnread;
    const ChangeNumber known = disk.known_change;
    std::vector<std::pair<ClipId, ChangeNumber>> added;
    std::uint64_t offset = 0;
    for (std::uint64_t start = 0; const auto record = journal.next(offset); start = offset) {
      if (record->change <= known && !is_unread) continue;
      disk.known_change = std::max(disk.known_change, record->change);
      removed_.insert(record->removed.begin(), record->removed.end());
      if (!record->clip) continue;
      note_manifest(*record, places_.emplace_back(RecordPlace{record->change, &journal, start}));
      if (record->is_new) added.emplace_back(record->clip->id, record->change);
    }
    for (const auto& [clip, change] : added) {
      if (change < disk.known_change) clips_[clip].may_be_cut_short = false;
    }
    disk.journal = JournalState::kStale;
    is_recovery_ = is_recovery_ || is_unread;
    disks_read_.insert(journal.disk());
  }

  ReplayResult apply() && {
    // A node's clips are those of its origin, whatever its disks say.
    if (!is_node_) apply_manifests();
    std::ranges::sort(places_, {}, [](const RecordPlace& place) {
      return std::pair(place.change, place.offset);
    });
    for (const RecordPlace& place : places_) apply_pieces(place.read());
    give_names();

    ChangeNumber last_change = change_before_;
    for (DiskEntry& disk : disks_) {
      last_change = std::max(last_change, disk.known_change);
      if (disk.journal == JournalState::kCurrent) disk.journal = JournalState::kStale;
      edit_.set_disk(disk);
    }
    edit_.set_last_change(last_change);
    edit_.set_needs_repair(true);
    edit_.commit();
    return std::move(result_);
  }

 private:
  void note_manifest(const JournalRecord& record, const RecordPlace& place) {
    ClipHistory& history = clips_[record.clip->id];
    if (std::pair(record.clip->revision, place.change) >=
        std::pair(history.revision, history.latest.change))
      std::tie(history.revision, history.latest) = std::pair(record.clip->revision, place);
    if (record.replaces) history.replaces = record.replaces;
    if (!record.is_new) history.may_be_cut_short = false;
  }

  // Clips get a name that no other can have, until it is known which of them keep theirs.
  void apply_manifests() {
    for (const ClipId clip : removed_) edit_.remove(clip);
    for (const ClipId clip : catalog_.tombstones()) clips_.erase(clip);
    for (const auto& [id, history] : clips_) {
      Manifest clip = history.latest.read().clip.value();
      const std::optional<Manifest> known = catalog_.manifest(id);
      const bool awaits_pieces =
          known && known->revision == clip.revision && known->name != clip.name &&
          known->name.starts_with(clip.name + std::string(kIncompleteSuffix));
      if (known && known->revision >= clip.revision && !awaits_pieces) continue;
      unnamed_.emplace_back(
          id, std::exchange(clip.name, fmt::format("/{}", static_cast<std::int64_t>(id))));
      if (known) {
        edit_.revise(clip);
        edit_.rename(id, clip.name);
      } else {
        edit_.insert(clip);
      }
    }
  }

  // A disk's journal has the last word on its slots, also where the later clip is gone again.
  void apply_pieces(const JournalRecord& record) {
    const Manifest& clip = *record.clip;
    const bool is_live = !catalog_.manifest(clip.id).value_or(Manifest()).name.empty();
    for (const Piece& piece : record.pieces) {
      const Blob* const blob = clip.find_blob(piece.blob);
      if (blob == nullptr || piece.block >= count_of(block_size_, blob->bytes) ||
          piece.bytes !=
              piece_size(blob->bytes_of_block(piece.block, block_size_), clip.redundancy))
        continue;
      for (const Piece& overwritten : catalog_.pieces_within(piece.disk, piece.slot()))
        drop(overwritten);
      if (is_live) add_piece(piece, clip.redundancy, record.change > change_before_);
    }
    if (is_live && is_node_ && !record.pieces.empty()) edit_.track_for_eviction(clip.id, 0);
  }

  // A piece that has moved keeps its number. If the record is not known to be later than the
  // catalog's, a copy is kept beside the other, for repair to verify both.
  void add_piece(Piece piece, Redundancy redundancy, bool is_later) {
    std::uint32_t free_number = 0;
    bool is_number_taken = false;
    for (const Piece& other : catalog_.pieces(piece.blob, piece.block)) {
      free_number = std::max(free_number, other.number + 1);
      if (other.disk == piece.disk || (other.number == piece.number && is_later)) {
        drop(other);
      } else if (other.number == piece.number) {
        is_number_taken = true;
      }
    }
    if (is_number_taken && redundancy.has_parity()) return;
    if (is_number_taken) piece.number = free_number;
    edit_.insert(piece);
  }

  void drop(const Piece& piece) {
    edit_.erase(piece);
    if (!disks_read_.contains(piece.disk)) result_.dropped_pieces.push_back(piece);
  }

  void give_names() {
    std::set<ClipId> incomplete;
    std::set<ClipId> replaced;
    for (const auto& [id, name] : unnamed_) {
      const ClipHistory& history = clips_.at(id);
      if (!history.may_be_cut_short && !history.replaces) continue;
      if (is_complete(catalog_, catalog_.manifest(id).value())) {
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
      if (!incomplete.contains(id) || (!has_every_disk_ && is_recovery_ && !catalog_.find(name))) {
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

  // Two clips want one name if it was given again while the disks of the first were away.
  [[nodiscard]] std::string free_name(const std::string& wanted) {
    std::string name = wanted;
    for (int number = 2; catalog_.find(name); ++number)
      name = fmt::format("{} ({})", wanted, number);
    return name;
  }

  Catalog& catalog_;
  CatalogEdit edit_;
  bool has_every_disk_;
  bool is_node_;
  bool is_recovery_ = false;
  std::uint32_t block_size_;
  ChangeNumber change_before_;
  std::vector<DiskEntry> disks_;
  std::set<DiskId> disks_read_;
  std::vector<RecordPlace> places_;
  std::set<ClipId> removed_;
  std::map<ClipId, ClipHistory> clips_;
  std::vector<std::pair<ClipId, std::string>> unnamed_;
  ReplayResult result_;
};

}  // namespace

ReplayResult replay_journals(Catalog& catalog, std::span<const JournalReader> journals,
                             bool has_every_disk) {
  JournalReplayer replayer(catalog, has_every_disk);
  for (const JournalReader& journal : journals) replayer.scan(journal);
  return std::move(replayer).apply();
}

bool is_complete(Catalog& catalog, const Manifest& clip) {
  const std::uint32_t block_size = catalog.settings().block_size;
  return std::ranges::all_of(clip.blobs, [&](const Blob& blob) {
    std::vector<std::uint32_t> counts(count_of(block_size, blob.bytes));
    for (const Piece& piece : catalog.pieces(blob.id)) ++counts.at(piece.block);
    return std::ranges::all_of(
        counts, [&clip](std::uint32_t count) { return count >= clip.redundancy.needed; });
  });
}

}  // namespace stripecast::storage
