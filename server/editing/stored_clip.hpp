#pragma once

#include <functional>
#include <string>
#include <string_view>

#include "server/clips/stored_form.hpp"

namespace stripecast::server {

// The clip that an edit begins with, of which only what is needed gets read.
struct StoredClip {
  using Sink = std::function<void(std::string_view)>;

  [[nodiscard]] std::string read_whole(const BlobRange& range) const {
    std::string all;
    read(range, [&all](std::string_view bytes) { all += bytes; });
    return all;
  }

  storage::Manifest manifest;
  std::function<void(const BlobRange&, const Sink&)> read;
};

// As an edit lists one that it does not change.
inline NewBlob kept_blob(const storage::Blob& blob, std::string role) {
  return {.role = std::move(role), .kept = blob.id};
}

}  // namespace stripecast::server
