// A disk's journal tells which clips it has pieces of, and which clips were removed, so that the
// catalog can be rebuilt from the disks. See docs/format.md.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "storage/manifest.hpp"

namespace stripecast::storage {

// Counts the changes to a library. All that one change writes carries its number.
enum class ChangeNumber : std::uint64_t {};

constexpr ChangeNumber next(ChangeNumber change) {
  return ChangeNumber{static_cast<std::uint64_t>(change) + 1};
}

// One change, as it concerns one disk. Replacing a clip removes one and adds another.
struct JournalRecord {
  ChangeNumber change{};
  std::vector<ClipId> removed;
  std::optional<Manifest> added;
  std::vector<Piece> pieces;  // Those of the added clip that lie on this disk.

  bool operator==(const JournalRecord&) const = default;
};

[[nodiscard]] std::string encode_record(const JournalRecord& record);
// Takes the first record off `journal`; returns nothing at its end or at a torn or damaged record.
[[nodiscard]] std::optional<JournalRecord> decode_record(std::string_view& journal, DiskId disk);

}  // namespace stripecast::storage
