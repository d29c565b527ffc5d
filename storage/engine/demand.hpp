// What a reader asks of the engine, and what it gets.
#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "storage/cache/block_cache.hpp"

namespace stripecast::storage {

// A block of the demand's blob, from `begin` to its end.
struct WantedBlock {
  std::uint64_t block = 0;
  std::uint32_t begin = 0;
  scheduler::Urgency urgency;
  scheduler::TimePoint needed_until;  // When the reader should be past it.
  bool is_far = false;  // It is listed only so that a read can go on to the end of its extent.

  bool operator==(const WantedBlock&) const = default;
};

// All that a reader is heading for. It waits for the start of the first want.
struct Demand {
  ClipHandle clip;
  BlobId blob{};
  std::optional<scheduler::ViewId> view;
  std::vector<WantedBlock> wants;
  bool is_passing = false;  // What is read for this alone is not worth keeping.
  std::optional<scheduler::Duration> player_buffer;  // Of a viewer, for admission.
  bool is_index = false;
};

// Verified bytes of the first wanted block, or the reason why there are none. Holding the buffer
// keeps it from the cache's other users, so a reader that must wait keeps only a weak pointer.
struct Delivery {
  std::shared_ptr<const Buffer> buffer;
  scheduler::ByteRange bytes;  // Includes the first byte wanted.
  bool was_cached = false;     // It was there when asked for.
  std::string error;
  bool is_transient = false;  // The error is that the origin is away.
};

using DeliveryHandler = std::function<void(Delivery)>;
// Gets an errno value, or zero once the piece is written (though not yet synced) or read and found
// right. After ETIMEDOUT the disk may still carry the transfer out, so its slot must not be reused.
using TransferHandler = std::function<void(int error)>;

}  // namespace stripecast::storage
