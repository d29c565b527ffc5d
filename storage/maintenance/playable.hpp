#pragma once

#include "storage/catalog/catalog.hpp"
#include "storage/disks/disk_set.hpp"

namespace stripecast::storage {

// False if the library has clips, and each of them has a block that the disks that are up cannot
// give. It asks the catalog only if a disk with pieces is down.
[[nodiscard]] bool can_play_any_clip(Catalog& catalog, DiskSet& disks);

}  // namespace stripecast::storage
