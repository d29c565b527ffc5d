#pragma once

#include <set>
#include <span>

#include "storage/library/clip_editor.hpp"

namespace stripecast::storage {

// The changes that only a node makes to its catalog. Safe on any thread.
class NodeCatalogEditor {
 public:
  explicit NodeCatalogEditor(MetadataStore& metadata) : metadata_(metadata) {}

  // Takes over manifests of the origin, and removes the clips whose keys have gone.
  void apply(std::span<const std::string> gone, std::span<const OriginManifest> published);
  void mark_synced();
  // Before a clip gets pieces, so that it can be evicted.
  void track_for_eviction(const std::set<ClipId>& clips);
  void note_watched(std::span<const ClipId> clips);
  void evict(const PieceSwap& swap);

 private:
  MetadataStore& metadata_;
};

}  // namespace stripecast::storage
