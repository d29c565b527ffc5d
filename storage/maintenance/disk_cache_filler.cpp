#include "storage/maintenance/disk_cache_filler.hpp"

#include <spdlog/spdlog.h>

namespace stripecast::storage {
namespace {

// Of each drive, for the catalog, the journals and other programs.
constexpr std::int64_t kReserve = 256 << 20;

}  // namespace

void DiskCacheFiller::step() {
  library_.node_catalog_editor().note_watched(library_.take_watched());
  const std::set<BlockAddress> blocks = library_.wait_for(library_.engine().take_fetched());
  const std::vector fetched(blocks.begin(), blocks.end());
  for (std::span rest(fetched); !rest.empty();) {
    const std::span batch = rest.first(std::min(rest.size(), repairer_.batch_size()));
    keep(batch);
    rest = rest.subspan(batch.size());
  }
  room_.reset();
  (void)make_room(0);
}

// To the repairer, a block that is new here is one that lacks all its pieces. It finds it in the
// cache.
void DiskCacheFiller::keep(std::span<const BlockAddress> blocks) {
  std::map<ClipId, ClipHandle> clips;  // Held, so that none makes room for itself.
  for (const BlockAddress& address : blocks)
    clips.try_emplace(address.clip, library_.find(address.clip));

  room_.reset();
  std::vector<RepairTask> tasks;
  std::set<ClipId> kept;
  std::int64_t bytes = 0;
  for (const BlockAddress& address : blocks) {
    const ClipHandle& clip = clips.at(address.clip);
    if (!clip || !repairer_.catalog().pieces(address.blob, address.block).empty()) continue;
    const std::uint32_t size = clip->find_blob(address.blob)
                                   ->bytes_of_block(address.block, library_.settings().block_size);
    bytes +=
        std::int64_t{whole_pages(piece_size(size, clip->redundancy))} * clip->redundancy.pieces;
    if (!make_room(bytes)) break;
    tasks.push_back({address});
    kept.insert(address.clip);
  }
  library_.node_catalog_editor().track_for_eviction(kept);
  repairer_.repair_blocks(tasks);
  if (!std::exchange(repairer_.report(), {}).endangered.empty())
    library_.metadata().end_repair(library_.metadata().repair_ticket(), false);
}

bool DiskCacheFiller::make_room(std::int64_t bytes) {
  if (!room_) room_ = measure_room();
  while (*room_ < bytes) {
    const auto victim = repairer_.catalog().least_recently_watched(
        [this](ClipId clip) { return !library_.is_open(clip); });
    if (!victim) return false;
    evict(*victim);
    room_ = measure_room();
  }
  return true;
}

std::int64_t DiskCacheFiller::measure_room() const {
  std::int64_t used = 0;
  std::int64_t free = 0;
  std::vector<Disk::Call<std::uint64_t>> calls;
  for (Disk* disk : library_.disks().current()) {
    used += static_cast<std::int64_t>(disk->used_bytes());
    if (disk->takes_pieces()) calls.push_back(disk->ask_free_bytes());
  }
  for (Disk::Call<std::uint64_t>& call : calls)
    free += static_cast<std::int64_t>(call.get()) - kReserve;
  const auto capacity = library_.node()->capacity;
  return capacity
             ? std::min(
                   free,
                   static_cast<std::int64_t>(std::min<std::uint64_t>(*capacity, INT64_MAX)) - used)
             : free;
}

void DiskCacheFiller::evict(ClipId clip) {
  const std::scoped_lock lock(library_.repair_mutex());
  const ClipHandle held = library_.find(clip);  // Its removal must not free the same slots.
  PieceSwap swap{clip};
  std::vector<BlockAddress> blocks;
  for (const Blob& blob : held ? held->blobs : std::vector<Blob>()) {
    for (Piece& piece : repairer_.catalog().pieces(blob.id)) {
      blocks.push_back({clip, piece.blob, piece.block});
      swap.dropped.push_back(std::move(piece));
    }
  }
  library_.node_catalog_editor().evict(swap);
  library_.wait_for(library_.engine().relocate(std::move(blocks)));
  for (const Piece& piece : swap.dropped) library_.disks()[piece.disk].release(piece.slot());
  if (held) spdlog::info("evicted {:?}", held->name);
  library_.reclaim();
}

}  // namespace stripecast::storage
