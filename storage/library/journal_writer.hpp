#pragma once

#include <functional>
#include <map>
#include <span>
#include <vector>

#include "storage/catalog/catalog.hpp"
#include "storage/disks/disk_set.hpp"

namespace stripecast::storage {

using RecordsByDisk = std::map<DiskId, std::vector<JournalRecord>>;

// The disks that one disk's journal tells of: enough to miss none, yet few however many there are.
[[nodiscard]] std::vector<DiskMembership> memberships_for(DiskId disk,
                                                          std::span<const DiskEntry> disks);

// Writes to all the disks at once, at the lengths in `entries`, which it brings up to date. A disk
// with no records is only cut to that length. Returns the failures.
[[nodiscard]] std::vector<DiskError> append_records(DiskSet& disks, const RecordsByDisk& records,
                                                    std::vector<DiskEntry>& entries);

// Gives the records of a journal that says just what the catalog does of the disk.
void describe_disk(Catalog& catalog, DiskId disk,
                   const std::function<void(const JournalRecord&)>& sink);

// As much of the clip's manifest as a record of these runs needs: only a blob's first block goes
// with its annotation.
[[nodiscard]] Manifest manifest_for(Catalog& catalog, ClipId clip, std::span<const PieceRun> runs);

}  // namespace stripecast::storage
