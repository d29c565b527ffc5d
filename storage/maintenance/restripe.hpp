#pragma once

#include "storage/maintenance/block_repairer.hpp"

namespace stripecast::storage {

// Gives a library that has no extent size the one that suits its disks.
void choose_extent_size(Library& library);

// Writes anew each extent whose blocks do not lie side by side. A batch of them is one change to
// the library, so a second call goes on where the first was cut short.
void restripe(BlockRepairer& repairer, const ProgressHandler& progress);

// The share of the extents that restripe() would write anew, in a sample of the clips.
[[nodiscard]] double scattered_share(Library& library);

}  // namespace stripecast::storage
