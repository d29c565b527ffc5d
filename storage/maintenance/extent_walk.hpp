#pragma once

#include <functional>
#include <span>

#include "storage/library/library.hpp"

namespace stripecast::storage {

// The blocks of one extent, as the catalog has them.
struct StoredExtent {
  BlockAddress first;
  Redundancy redundancy;
  std::vector<std::span<const Piece>> blocks;  // The pieces of each.

  [[nodiscard]] BlockAddress address_of(std::size_t index) const {
    return {first.clip, first.blob, first.block + index};
  }
  // Where the blocks that lie side by side from `index` on end.
  [[nodiscard]] std::size_t run_end(std::size_t index) const;
  [[nodiscard]] bool is_whole() const { return run_end(0) == blocks.size(); }
};

using ExtentVisitor = std::function<void(const StoredExtent&)>;

// In order, blob by blob. It passes over a clip that has been removed.
void for_each_extent(Library& library, Catalog& catalog, ClipId clip, const ExtentVisitor& visit);
void for_each_extent(Library& library, Catalog& catalog, const ExtentVisitor& visit);

}  // namespace stripecast::storage
