#include "client/simulation/engine_host.hpp"

#include <cerrno>

namespace stripecast::client {
namespace {

ArrayShape with_extent_size(ArrayShape shape) {
  if (shape.library.extent_blocks == 0)
    shape.library.extent_blocks = choose_extent_blocks(shape.disks, shape.library);
  return shape;
}

}  // namespace

EngineHost::EngineHost(EventQueue& events, ArrayShape shape)
    : events_(events),
      shape_(with_extent_size(std::move(shape))),
      engine_(shape_.library, shape_.engine, memory_, false) {
  for (const storage::DiskSpeed& speed : shape_.disks) disks_.push_back({speed});
  while (clips_.size() < shape_.clips) add_clip();
  for (std::size_t disk = 0; disk < disks_.size(); ++disk)
    engine_.set_disk(scheduler::disk_at(disk),
                     {.is_present = true, .used_bytes = disks_[disk].used_bytes});
  engine_.update_admission(events_.now());
}

storage::WantLimits EngineHost::want_limits() const {
  return {shape_.library.block_size, shape_.library.extent_blocks,
          reads_ahead(shape_.engine.policy)};
}

void EngineHost::run_until(scheduler::TimePoint end) {
  while (events_.now() < end) {
    storage::EngineActions actions = engine_.act(events_.now());
    for (storage::DiskRequest& request : actions.transfers) start(std::move(request));
    for (storage::Lookup& lookup : actions.lookups)
      lookup.pieces = locate(lookup.blob, lookup.block);
    if (actions.lookups.empty()) events_.advance(scheduler::earlier(actions.wake, end));
    engine_.finish_lookups(std::move(actions.lookups));
  }
}

void EngineHost::add_clip() {
  const storage::LibrarySettings& library = shape_.library;
  const storage::Blob blob{static_cast<storage::BlobId>(clips_.size()), "video", shape_.clip_bytes};
  clips_.push_back(std::make_shared<storage::Manifest>(
      storage::Manifest{.id = static_cast<storage::ClipId>(clips_.size()),
                        .redundancy = library.redundancy,
                        .blobs = {blob}}));
  scheduler::Striper striper(library.layout, disks_.size(), library.redundancy.pieces,
                             events_.below(UINT64_MAX), scheduler::kMaxLead);
  const std::vector<std::uint64_t> equal_room(disks_.size(), 1);
  std::vector<scheduler::Replica>& places = extents_.emplace_back();
  for (std::uint64_t block = 0; block * library.block_size < blob.bytes;
       block += library.extent_blocks) {
    for (const scheduler::DiskId id : striper.next(equal_room)) {
      std::uint64_t& used = disks_[index_of(id)].used_bytes;
      places.push_back({id, used});
      used += slot_bytes(blob, block, block + library.extent_blocks, library.block_size,
                         library.redundancy);
    }
  }
}

std::vector<storage::Piece> EngineHost::locate(storage::BlobId blob, std::uint64_t block) const {
  const storage::LibrarySettings& library = shape_.library;
  const auto number = static_cast<std::size_t>(blob);
  const storage::Blob& whole = clips_[number]->blobs.front();
  const std::uint64_t offset =
      block % library.extent_blocks * piece_size(library.block_size, library.redundancy);
  std::vector<storage::Piece> pieces;
  for (std::uint32_t piece = 0; piece < library.redundancy.pieces; ++piece) {
    const scheduler::Replica& place =
        extents_[number][block / library.extent_blocks * library.redundancy.pieces + piece];
    pieces.push_back(
        {blob,
         block,
         piece,
         place.disk,
         place.position + offset,
         piece_size(whole.bytes_of_block(block, library.block_size), library.redundancy),
         {.chunk_size = library.chunk_size()}});
  }
  return pieces;
}

// A disk serves its transfers in turn. Seeks take from half to one and a half times their mean.
void EngineHost::start(storage::DiskRequest request) {
  const scheduler::Transfer transfer = request.transfer;
  Disk& disk = disks_[index_of(transfer.replica.disk)];
  const std::uint64_t position = transfer.replica.position + transfer.bytes.begin;
  disk.free_at = std::max(disk.free_at, events_.now());
  if (!disk.is_dead) {
    const bool seeks =
        std::exchange(disk.head_position, position + transfer.bytes.size()) != position;
    disk.free_at +=
        EventQueue::to_duration((seeks ? disk.speed.seek_seconds * events_.between(0.5, 1.5) : 0) +
                                transfer.bytes.size() / disk.speed.bytes_per_second);
    seeks_ += seeks ? 1 : 0;
    bytes_read_ += transfer.bytes.size();
  }
  in_flight_.emplace(transfer.id, std::move(request));
  events_.at(disk.free_at,
             [this, result = storage::DiskResult{transfer.id, disk.is_dead ? EIO : 0}] {
               in_flight_.erase(result.id);
               engine_.finish_transfer(result, events_.now());
             });
}

}  // namespace stripecast::client
