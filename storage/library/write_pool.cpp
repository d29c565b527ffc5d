#include "storage/library/write_pool.hpp"

#include <algorithm>

namespace stripecast::storage {

WritePool::WritePool(std::size_t disks, const LibrarySettings& settings) {
  constexpr std::uint64_t kBlocksPerDisk = 6;
  constexpr std::uint64_t kMaxBytes = 48 << 20;
  const std::uint64_t stripe = stripe_size(settings.block_size, settings.redundancy);
  room_->bytes = std::max(stripe, std::min(kMaxBytes, kBlocksPerDisk * disks * stripe));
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
