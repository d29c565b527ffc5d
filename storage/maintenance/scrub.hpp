#pragma once

#include "storage/maintenance/block_repairer.hpp"

namespace stripecast::storage {

// For each disk being scrubbed, the position that it has got to.
using ScrubCursors = std::map<DiskId, std::uint64_t>;

// Verifies the next `pieces` of each disk, in the order in which they lie, and repairs the blocks
// of the bad ones. Disks that are through or out of reach leave `cursors`. Returns the bytes of the
// slots.
std::uint64_t scrub_step(BlockRepairer& repairer, ScrubCursors& cursors, std::size_t pieces);

}  // namespace stripecast::storage
