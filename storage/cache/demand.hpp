// What a reader asks of the engine, and what it gets.
#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "scheduler/job.hpp"
#include "storage/cache/blocks/block_memory.hpp"
#include "storage/manifest.hpp"

namespace stripecast::storage {

enum class ReaderId : std::uint64_t {};

// A block of the demand's blob, from `begin` to its end.
struct Want {
  std::uint64_t block = 0;
  std::uint32_t begin = 0;
  scheduler::Urgency urgency;
  scheduler::TimePoint needed_until;  // When the reader should be past it.
};

// All that a reader is heading for. It waits for the start of the first want.
struct Demand {
  ClipHandle clip;
  BlobId blob{};
  std::optional<scheduler::ViewId> view;
  std::vector<Want> wants;
  bool is_passing = false;  // What is read for this alone is not worth keeping.
};

// Verified bytes of the first wanted block, or the reason why there are none. Holding the buffer
// keeps it from the cache's other users, so a reader that must wait keeps only a weak pointer.
struct Delivery {
  std::shared_ptr<const Buffer> buffer;
  scheduler::ByteRange bytes;  // Includes the first byte wanted.
  bool was_cached = false;     // It was there when asked for.
  std::string error;
  bool may_pass = false;  // The error is that the origin is away.
};

using DeliveryHandler = std::function<void(Delivery)>;

}  // namespace stripecast::storage
