#pragma once

#include "storage/maintenance/block_repairer.hpp"

namespace stripecast::storage {

// Something more urgent may have come up, such as another lost disk.
struct RepairOvertaken {};

// Gives blocks the pieces that they should have, starting with those that could lose the fewest. It
// looks only at the disks that are leaving and at Catalog::clips_to_check(). Throws RepairOvertaken
// once the ticket is out of date.
void repair_library(BlockRepairer& repairer, std::uint64_t ticket, const ProgressHandler& progress);

}  // namespace stripecast::storage
