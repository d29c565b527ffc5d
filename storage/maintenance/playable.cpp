#include "storage/maintenance/playable.hpp"

#include <algorithm>

namespace stripecast::storage {

bool can_play_any_clip(Catalog& catalog, DiskSet& disks) {
  const auto is_no_loss = [](const Disk* disk) { return disk->is_up() || disk->used_bytes() == 0; };
  if (std::ranges::all_of(disks.current(), is_no_loss) || !catalog.clip_after({})) return true;

  const std::uint32_t block_size = catalog.settings().block_size;
  const auto can_read = [&](const Blob& blob, Redundancy redundancy) {
    for (std::uint64_t block = 0; block < count_of(block_size, blob.bytes); ++block) {
      const auto is_up = [&disks](const Piece& piece) { return disks[piece.disk].is_up(); };
      if (std::ranges::count_if(catalog.pieces(blob.id, block), is_up) < redundancy.needed)
        return false;
    }
    return true;
  };
  // Ids are random, so the first are a fair sample.
  constexpr int kMaxClipsTried = 1000;
  auto id = catalog.clip_after({});
  for (int tried = 0; id && tried < kMaxClipsTried; ++tried, id = catalog.clip_after(*id)) {
    const std::optional<Manifest> clip = catalog.bare_manifest(*id);
    if (clip && std::ranges::all_of(clip->blobs, [&](const Blob& blob) {
          return can_read(blob, clip->redundancy);
        }))
      return true;
  }
  return false;
}

}  // namespace stripecast::storage
