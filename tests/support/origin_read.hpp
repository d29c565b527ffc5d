#pragma once

#include <future>

#include "storage/s3/origin.hpp"

namespace stripecast::tests {

// Waits for the first bytes of the blob, and throws what the read does.
inline void read_from_origin(storage::Origin& origin, storage::BlobId blob,
                             std::span<std::byte> bytes) {
  const auto done = std::make_shared<std::promise<void>>();
  origin.start_read(blob, 0, bytes, [done](const std::exception_ptr& error) {
    error ? done->set_exception(error) : done->set_value();
  });
  done->get_future().get();
}

}  // namespace stripecast::tests
