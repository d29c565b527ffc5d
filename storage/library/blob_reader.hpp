#pragma once

#include <cstddef>
#include <functional>
#include <span>

#include "storage/engine/engine.hpp"

namespace stripecast::storage {

// Passes a whole blob to `sink`, in order, in disk time that viewers do not need. Blocks the
// caller. Throws if some of the blob cannot be read.
void read_blob(Engine& engine, const ClipHandle& clip, const Blob& blob,
               const std::function<void(std::span<const std::byte>)>& sink);

}  // namespace stripecast::storage
