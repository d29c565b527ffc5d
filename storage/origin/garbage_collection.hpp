#pragma once

#include <chrono>
#include <functional>
#include <optional>
#include <set>

#include "storage/s3/origin.hpp"

namespace stripecast::storage {

// Gives those of the blobs that no clip has, or nothing if that cannot be proved just now.
using UnusedProof = std::function<std::optional<std::set<BlobId>>(std::set<BlobId> blobs)>;

// Erases from the store what changes that were cut short have left there. A blob that is proved
// unused is only marked. It is erased if that is proved again a day or more later. Returns how many
// were.
std::size_t collect_garbage(Origin& origin, const UnusedProof& prove_unused,
                            std::chrono::system_clock::time_point now);

}  // namespace stripecast::storage
