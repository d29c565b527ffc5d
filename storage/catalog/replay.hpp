#pragma once

#include <span>
#include <string>
#include <vector>

#include "storage/catalog/catalog.hpp"
#include "storage/io/progress.hpp"

namespace stripecast::storage {

struct ReplayResult {
  std::vector<PieceRun> dropped;  // The catalog had them, on disks whose journals were not read.
  // Clips whose `add` a crash cut short, which are left out.
  std::vector<std::string> cut_short;
  // Clips for which only a disk that is away could tell that. These are their names for now.
  std::vector<std::string> incomplete;
};

// Applies, in one transaction, each journal's records past its disk's known change. It marks all
// journals stale, since some may have missed a part of the last change. `has_every_disk` tells
// that no part of a clip can be on a disk that is away. See docs/format.md.
ReplayResult replay_journals(Catalog& catalog, std::span<const JournalReader> journals,
                             bool has_every_disk, const ProgressHandler& progress = {});

// Every block has enough pieces on record to be read.
[[nodiscard]] bool is_complete(Catalog& catalog, const Manifest& clip);

}  // namespace stripecast::storage
