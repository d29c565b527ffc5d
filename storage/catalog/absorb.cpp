#include "storage/catalog/absorb.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <map>
#include <set>

#include "storage/catalog/catalog_edit.hpp"
#include "storage/format/stripe.hpp"

namespace stripecast::storage {
namespace {

// Journals may be far larger than memory, so only the places of their records are kept.
struct Place {
  ChangeNumber change{};
  const JournalReader* journal = nullptr;
  std::uint64_t offset = 0;
  ClipId clip{};

  [[nodiscard]] JournalRecord read() const {
    std::uint64_t at = offset;
    auto record = journal->next(at);
    if (!record || !record->clip) throw std::runtime_error("a journal changed while it was read");
    return std::move(*record);
  }
};

class Absorber {
 public:
  explicit Absorber(Catalog& catalog)
      : catalog_(catalog),
        edit_(catalog),
        block_size_(catalog.settings().block_size),
        last_change_(catalog.last_change()) {
    for (const ClipId clip : catalog.tombstones()) removed_.insert(clip);
  }

  void scan(const JournalReader& journal) {
    std::uint64_t offset = 0;
    for (std::uint64_t start = 0; const auto record = journal.next(offset); start = offset) {
      last_change_ = std::max(last_change_, record->change);
      removed_.insert(record->removed.begin(), record->removed.end());
      if (!record->clip) continue;
      places_.push_back({record->change, &journal, start, record->clip->id});
      if (!record->is_new) settled_.insert(record->clip->id);
    }
  }

  void finish(bool has_every_disk) {
    // A piece that was moved is still on record where it was, so later records have the say.
    std::ranges::sort(places_, std::greater(),
                      [](const Place& place) { return std::pair(place.change, place.offset); });
    for (const Place& place : places_) {
      if (removed_.contains(place.clip)) continue;
      const JournalRecord record = place.read();
      if (!catalog_.manifest(place.clip)) add_clip(*record.clip, place.change);
      for (const Piece& piece : record.pieces) add_piece(*record.clip, piece);
    }
    for (const ClipId clip : removed_) edit_.remove(clip);
    for (const Found& clip : found_) name(clip, has_every_disk);
    edit_.set_last_change(last_change_);
    edit_.set_needs_repair(true);
    edit_.commit();
  }

 private:
  struct Found {
    ClipId id{};
    std::string name;
    ChangeNumber change{};
  };

  // Under a name that no clip can have, until it is known which of them keep theirs.
  void add_clip(Manifest clip, ChangeNumber change) {
    found_.push_back({clip.id, clip.name, change});
    ++namesakes_[clip.name];
    clip.name = fmt::format("/{}", static_cast<std::int64_t>(clip.id));
    edit_.insert(clip);
  }

  void add_piece(const Manifest& clip, const Piece& piece) {
    const Blob* const blob = clip.find_blob(piece.blob);
    if (blob == nullptr || piece.block >= count_of(block_size_, blob->bytes) ||
        piece.bytes !=
            piece_size(blob->bytes_of_block(piece.block, block_size_), clip.redundancy)) {
      return;
    }
    const auto clashes = [&piece](const Piece& other) {
      return other.number == piece.number || other.disk == piece.disk;
    };
    if (std::ranges::none_of(catalog_.pieces(piece.blob, piece.block), clashes) &&
        edit_.is_free(piece.disk, piece.slot()))
      edit_.insert(piece);
  }

  // They come newest first. Two share a name only if a crash cut a replacement short, or if the
  // name was given again while nobody knew of the first; nothing is thrown away for that.
  void name(const Found& clip, bool has_every_disk) {
    const bool was_being_added = clip.change == last_change_ && !settled_.contains(clip.id);
    const bool is_cut_short = was_being_added && (has_every_disk || namesakes_[clip.name] > 1) &&
                              !is_complete(catalog_, catalog_.manifest(clip.id).value());
    if (is_cut_short || replaced_.contains(clip.name)) {
      edit_.remove(clip.id);
      edit_.purge(clip.id);
      return;
    }
    if (was_being_added && has_every_disk) replaced_.insert(clip.name);
    std::string free_name = clip.name;
    for (int number = 2; catalog_.find(free_name); ++number)
      free_name = fmt::format("{} ({})", clip.name, number);
    edit_.rename(clip.id, free_name);
  }

  Catalog& catalog_;
  CatalogEdit edit_;
  std::uint32_t block_size_;
  ChangeNumber last_change_;
  std::vector<Place> places_;
  std::set<ClipId> removed_;
  std::set<ClipId> settled_;
  std::vector<Found> found_;
  std::map<std::string, int> namesakes_;
  std::set<std::string> replaced_;
};

}  // namespace

void absorb_journals(Catalog& catalog, std::span<const JournalReader> journals,
                     bool has_every_disk) {
  Absorber absorber(catalog);
  for (const JournalReader& journal : journals) absorber.scan(journal);
  absorber.finish(has_every_disk);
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
