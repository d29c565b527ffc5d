#include "storage/maintenance/disk_cache_filler.hpp"

#include <spdlog/spdlog.h>

namespace stripecast::storage {
namespace {

// Of each drive, for the catalog, the journals and other programs.
constexpr std::int64_t kReserve = 256 << 20;

}  // namespace

void DiskCacheFiller::step() {
  library_.node_catalog_editor().note_watched(library_.take_watched());
  const std::uint32_t length = library_.settings().extent_length();
  std::set<BlockAddress> extents;
  for (const BlockAddress& each : library_.wait_for(library_.engine().take_fetched()))
    extents.insert({each.clip, each.blob, each.block - each.block % length});
  const std::vector fetched(extents.begin(), extents.end());
  for (std::span rest(fetched); !rest.empty();) {
    const std::span batch = rest.first(std::min(rest.size(), repairer_.batch_size() / length));
    keep(batch);
    rest = rest.subspan(batch.size());
  }
  room_.reset();
  (void)make_room(0);
}

// To the repairer, a block that is new here is one that lacks all its pieces. It finds it in the
// cache, or has it fetched: an extent is kept whole, though its viewer may have left it halfway.
void DiskCacheFiller::keep(std::span<const BlockAddress> extents) {
  std::map<ClipId, ClipHandle> clips;  // Held, so that none makes room for itself.
  for (const BlockAddress& address : extents)
    clips.try_emplace(address.clip, library_.find(address.clip));

  room_.reset();
  std::vector<RepairTask> tasks;
  std::set<ClipId> kept;
  std::int64_t bytes = 0;
  const LibrarySettings settings = library_.settings();
  for (const BlockAddress& first : extents) {
    const ClipHandle& clip = clips.at(first.clip);
    if (!clip || clip->find_blob(first.blob) == nullptr) continue;
    const Blob& blob = *clip->find_blob(first.blob);
    const std::uint64_t end =
        std::min(first.block + settings.extent_length(), count_of(settings.block_size, blob.bytes));
    std::vector<RepairTask> lacking;
    for (std::uint64_t block = first.block; block < end; ++block) {
      if (!repairer_.catalog().pieces(blob.id, block).empty()) continue;
      lacking.push_back({{first.clip, blob.id, block}});
      bytes += static_cast<std::int64_t>(
          clip->redundancy.pieces *
          slot_bytes(blob, block, block + 1, settings.block_size, clip->redundancy));
    }
    if (lacking.empty()) continue;
    if (!make_room(bytes)) break;
    std::ranges::move(lacking, std::back_inserter(tasks));
    kept.insert(first.clip);
  }
  library_.node_catalog_editor().track_for_eviction(kept);
  repairer_.repair_blocks(tasks);
  if (!std::exchange(repairer_.report(), {}).endangered.empty())
    library_.metadata().request_check(std::vector(kept.begin(), kept.end()));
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
