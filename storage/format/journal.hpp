// A disk's journal tells which clips it has pieces of, and which clips were removed, so that the
// catalog can be rebuilt from the disks. See docs/format.md.
#pragma once

#include <cstdint>
#include <functional>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "storage/format/piece_run.hpp"
#include "storage/format/versions.hpp"

namespace stripecast::storage {

// Counts the changes to a library. All that one change writes carries its number.
enum class ChangeNumber : std::uint64_t {};

constexpr ChangeNumber next(ChangeNumber change) {
  return ChangeNumber{static_cast<std::uint64_t>(change) + 1};
}

// What the library has decided about a disk, whatever its health.
enum class DiskRole : std::uint8_t {
  kMember,
  kFilling,   // It is owed its share of the pieces.
  kLost,      // It has been away so long that its pieces are made again elsewhere.
  kDraining,  // It is being removed.
  kRetired,
};

struct DiskMembership {
  DiskId disk{};
  std::string path;  // Where it was last seen; relative if in the library folder.
  DiskRole role = DiskRole::kMember;

  bool operator==(const DiskMembership&) const = default;
};

// Of the manifest that goes with an edit's new pieces. It yields to any other, so the edit counts
// only from the record that follows once all pieces are described.
inline constexpr std::uint32_t kDraftRevision = 0;

// Part of one change, as it concerns one disk.
struct JournalRecord {
  ChangeNumber change{};
  std::vector<ClipId> removed;
  std::optional<Manifest> clip;
  std::vector<PieceRun> runs;  // Of that clip, which have come to this disk.
  bool is_new = false;         // The clip is being added, so a crash may have left it in part.
  std::vector<DiskMembership> membership;
  std::optional<ClipId> replaces;  // Which the new clip removes, once it is described in full.

  bool operator==(const JournalRecord&) const = default;
};

// Tells one disk of its runs of the clip. A long annotation goes only to the disks that have the
// first block of its blob, and so has as many copies as that block.
[[nodiscard]] JournalRecord record_of(Manifest clip, std::vector<PieceRun> runs = {});

// Format 1 can hold only runs of one piece, without long chunks.
[[nodiscard]] std::string encode_record(const JournalRecord& record,
                                        std::uint32_t format = kJournalFormat);
// Takes the first record off `journal`; returns nothing at its end or at a torn or damaged record.
// Throws NewerFormat.
[[nodiscard]] std::optional<JournalRecord> decode_record(std::string_view& journal, DiskId disk);

// Reads a journal a record at a time, passing over what is damaged.
class JournalReader {
 public:
  // Gives up to `maximum` bytes from `offset` on.
  using ByteSource = std::function<std::string(std::uint64_t offset, std::size_t maximum)>;

  JournalReader(DiskId disk, std::uint64_t size, ByteSource source)
      : disk_(disk), size_(size), source_(std::move(source)) {}

  [[nodiscard]] DiskId disk() const { return disk_; }
  [[nodiscard]] std::uint64_t size() const { return size_; }
  // Where the records that are of interest begin.
  [[nodiscard]] std::uint64_t start() const { return start_; }
  void set_start(std::uint64_t offset) { start_ = offset; }
  // The record that begins just there, if it is intact, and moves past it.
  [[nodiscard]] std::optional<JournalRecord> at(std::uint64_t& offset) const;
  // The first intact record from `offset` on, which it moves past that record.
  [[nodiscard]] std::optional<JournalRecord> next(std::uint64_t& offset) const;

 private:
  DiskId disk_;
  std::uint64_t size_;
  ByteSource source_;
  std::uint64_t start_ = 0;
};

}  // namespace stripecast::storage
