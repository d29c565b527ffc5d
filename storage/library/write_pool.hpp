#pragma once

#include <condition_variable>
#include <memory>
#include <mutex>

#include "storage/format/library_settings.hpp"
#include "storage/format/stripe.hpp"

namespace stripecast::storage {

// Bounds the blocks that wait to be written, for all writers together. Each disk has its own queue
// in the scheduler; with a few blocks or an extent for each disk in the pool, hardly any of those
// runs empty.
class WritePool {
 public:
  WritePool(std::size_t disks, const LibrarySettings& settings) { fit_to(disks, settings); }

  // It only ever grows.
  void fit_to(std::size_t disks, const LibrarySettings& settings);

  // Its room is free again when the last holder lets go. Null if none comes within `wait`.
  [[nodiscard]] std::shared_ptr<const Stripe> take(std::uint32_t block_bytes, Redundancy redundancy,
                                                   std::chrono::milliseconds wait);

 private:
  struct Room {
    std::mutex mutex;
    std::condition_variable has_grown;
    std::uint64_t limit = 0;
    std::uint64_t bytes = 0;  // What is left.
  };

  std::shared_ptr<Room> room_ = std::make_shared<Room>();
};

}  // namespace stripecast::storage
