#pragma once

#include <map>
#include <span>

#include "storage/library/library.hpp"
#include "storage/maintenance/repair_report.hpp"

namespace stripecast::storage {

// Its pieces are to be made again elsewhere.
[[nodiscard]] inline bool is_leaving(const Disk& disk) {
  return disk.role() != DiskRole::kMember && disk.role() != DiskRole::kFilling;
}

struct RepairTask {
  BlockAddress address;
  bool checks = false;             // Read every piece, to find the bad ones.
  std::map<DiskId, DiskId> moves;  // From, to.
  // All its pieces are to be written anew on these, with those of the rest of its extent.
  std::vector<DiskId> new_disks;

  [[nodiscard]] bool moves_intact_pieces() const { return !moves.empty() || !new_disks.empty(); }
};

// Gives blocks the pieces that they should have: rewrites bad ones, replaces those on disks that
// are leaving, makes those that are lacking and drops those too many. A piece is dropped only once
// its successor is synced. For one thread; its calls block.
class BlockRepairer {
 public:
  // Unless `is_thorough`, a bad piece on a failing disk is left to see whether the disk recovers.
  BlockRepairer(Library& library, bool is_thorough)
      : library_(library), catalog_(library.folder()), is_thorough_(is_thorough) {}

  [[nodiscard]] Library& library() const { return library_; }
  [[nodiscard]] Catalog& catalog() { return catalog_; }
  [[nodiscard]] RepairReport& report() { return report_; }
  // Enough tasks to keep all disks busy, and few enough to lose little by a crash.
  [[nodiscard]] std::size_t batch_size() const;

  // As one change to the library. No block may be named twice. New pieces of tasks that follow each
  // other in an extent come to lie side by side.
  void repair_blocks(std::span<const RepairTask> tasks);

 private:
  Library& library_;
  Catalog catalog_;
  bool is_thorough_;
  RepairReport report_;
};

}  // namespace stripecast::storage
