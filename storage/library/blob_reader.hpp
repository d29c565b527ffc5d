// Reading for callers that block, in disk time that viewers do not need.
#pragma once

#include <cstddef>
#include <functional>
#include <span>

#include "storage/library/library.hpp"

namespace stripecast::storage {

// Passes a blob to `sink`, in order, or its part from `offset` until `until`.
// Throws if some of it cannot be read.
void read_blob(Library& library, const ClipHandle& clip, const Blob& blob,
               const std::function<void(std::span<const std::byte>)>& sink,
               std::uint64_t offset = 0, std::uint64_t until = UINT64_MAX);

// One block for a repair. Reading starts at once, so that several can be on their way.
class RepairRead {
 public:
  RepairRead(Library& library, ClipHandle clip, BlobId blob, std::uint64_t block);

  // Returns whether the block could be read. `content` must have its size.
  [[nodiscard]] bool copy_to(std::span<std::byte> content);

 private:
  Library& library_;
  ReaderClaim reader_;
  Demand demand_;
};

}  // namespace stripecast::storage
