#pragma once

#include "storage/library/library_lock.hpp"
#include "storage/s3/origin.hpp"

namespace stripecast::storage {

// Makes the library a node, whose disks may then drop any clip. So it throws, and changes nothing,
// unless the origin has every one of them.
void join_origin(const LibraryLock& lock, Origin& origin, std::optional<std::uint64_t> capacity);

}  // namespace stripecast::storage
