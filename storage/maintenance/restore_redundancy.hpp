#pragma once

#include "storage/maintenance/block_repairer.hpp"

namespace stripecast::storage {

// Does all that the catalog says is owed, so it goes on where an earlier call was cut short. First
// it gives every block its pieces, the most endangered first; then it retires the disks that are
// drained; then it gives new disks their share.
void restore_redundancy(BlockRepairer& repairer, const ProgressHandler& progress);

}  // namespace stripecast::storage
