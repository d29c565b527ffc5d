#pragma once

#include <set>
#include <span>

#include "storage/library/clip_registry.hpp"

namespace stripecast::storage {

// The changes that only a node makes to its catalog. Safe on any thread.
class NodeRegistry {
 public:
  explicit NodeRegistry(MetadataStore& metadata) : metadata_(metadata) {}

  // Takes over manifests of the origin, and removes the clips whose keys have gone.
  void apply(std::span<const std::string> gone, std::span<const OriginManifest> published);
  void set_filled();
  // Before a clip gets pieces, so that it can be evicted.
  void hold(const std::set<ClipId>& clips);
  void note_watched(std::span<const ClipId> clips);
  void evict(const PieceSwap& swap);

 private:
  MetadataStore& metadata_;
};

}  // namespace stripecast::storage
