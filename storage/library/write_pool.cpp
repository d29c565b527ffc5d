#include "storage/library/write_pool.hpp"

#include <algorithm>
#include <utility>

namespace stripecast::storage {

void WritePool::fit_to(std::size_t disks, const LibrarySettings& settings) {
  constexpr std::uint64_t kBlocksPerDisk = 6;
  constexpr std::uint64_t kMaxBytes = 48 << 20;
  constexpr std::uint64_t kMaxBytesInExtents = 192 << 20;
  const std::uint64_t stripe = stripe_size(settings.block_size, settings.redundancy);
  const std::uint64_t extents =
      settings.extent_length() > 1 ? count_of(settings.redundancy.pieces, 2 * disks) : 0;
  const std::scoped_lock lock(room_->mutex);
  const std::uint64_t limit =
      std::max({room_->limit, stripe, std::min(kMaxBytes, kBlocksPerDisk * disks * stripe),
                std::min(kMaxBytesInExtents, extents * settings.extent_length() * stripe)});
  room_->bytes += limit - std::exchange(room_->limit, limit);
}

std::shared_ptr<const Stripe> WritePool::take(std::uint32_t block_bytes, Redundancy redundancy,
                                              std::chrono::milliseconds wait) {
  const std::uint32_t bytes = stripe_size(block_bytes, redundancy);
  {
    std::unique_lock lock(room_->mutex);
    if (!room_->has_grown.wait_for(lock, wait, [&] { return room_->bytes >= bytes; }))
      return nullptr;
    room_->bytes -= bytes;
  }
  return {new Stripe(block_bytes, redundancy), [room = room_, bytes](const Stripe* stripe) {
            delete stripe;
            const std::scoped_lock lock(room->mutex);
            room->bytes += bytes;
            room->has_grown.notify_all();
          }};
}

}  // namespace stripecast::storage
