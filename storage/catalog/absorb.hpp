#pragma once

#include <span>

#include "storage/catalog/catalog.hpp"

namespace stripecast::storage {

// Adds to the catalog, in one step, what the journals know and it does not. `has_every_disk` tells
// that no part of a clip can be on a disk whose journal is not among them.
void absorb_journals(Catalog& catalog, std::span<const JournalReader> journals,
                     bool has_every_disk);

// Every block has enough pieces on record to be read.
[[nodiscard]] bool is_complete(Catalog& catalog, const Manifest& clip);

}  // namespace stripecast::storage
