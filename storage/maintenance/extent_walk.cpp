#include "storage/maintenance/extent_walk.hpp"

#include <algorithm>

namespace stripecast::storage {

std::size_t StoredExtent::run_end(std::size_t index) const {
  while (++index < blocks.size() && lie_side_by_side(blocks[index - 1], blocks[index])) {
  }
  return index;
}

void for_each_extent(Library& library, Catalog& catalog, ClipId clip, const ExtentVisitor& visit) {
  const ClipHandle held = library.find(clip);
  if (!held) return;
  const LibrarySettings settings = library.settings();
  for (const Blob& blob : held->blobs) {
    const std::vector<Piece> pieces = catalog.pieces(blob.id);
    const std::uint64_t blocks = count_of(settings.block_size, blob.bytes);
    for (std::uint64_t block = 0; block < blocks;) {
      StoredExtent extent{{clip, blob.id, block}, held->redundancy};
      for (const std::uint64_t end = std::min(blocks, block + settings.extent_length());
           block < end; ++block)
        extent.blocks.emplace_back(std::ranges::equal_range(pieces, block, {}, &Piece::block));
      visit(extent);
    }
  }
}

void for_each_extent(Library& library, Catalog& catalog, const ExtentVisitor& visit) {
  for (auto id = catalog.clip_after({}); id; id = catalog.clip_after(*id)) {
    throw_if_stopped(library.stop_token());
    for_each_extent(library, catalog, *id, visit);
  }
}

}  // namespace stripecast::storage
