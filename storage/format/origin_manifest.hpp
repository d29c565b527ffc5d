#pragma once

#include <optional>
#include <string>

#include "storage/format/manifest.hpp"

namespace stripecast::storage {

// What makes a library a node: its clips are those of a bucket, and its disks keep what is watched.
struct NodeSettings {
  std::string origin;                     // s3://BUCKET/PREFIX
  std::optional<std::uint64_t> capacity;  // Of all disks together, copies included.
};

// A manifest as the bucket has it.
struct OriginManifest {
  std::string key;
  std::string etag;
  Manifest clip;
};

}  // namespace stripecast::storage
