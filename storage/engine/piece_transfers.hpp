#pragma once

#include <cstdint>
#include <functional>
#include <map>

#include "storage/engine/dispatcher.hpp"

namespace stripecast::storage {

// Gets an errno value, or zero once the piece is written (though not yet synced) or read and found
// right. After ETIMEDOUT the disk may still carry the transfer out, so its slot must not be reused.
using TransferHandler = std::function<void(int error)>;

// Whole pieces on their way to or from one disk, past the cache.
class PieceTransfers final : public JobOwner {
 public:
  explicit PieceTransfers(Dispatcher& dispatcher) : dispatcher_(dispatcher) {}

  void start(scheduler::Direction direction, Piece piece, Pages pages,
             scheduler::TimePoint deadline, TransferHandler handler);
  // Fails all that are for a disk that hangs.
  void give_up_on(DiskId disk);

 private:
  struct Open {
    Piece piece;
    Pages pages;
    TransferHandler handler;
    std::uint32_t bytes_left = 0;
    int error = 0;
  };

  Pages on_start(const scheduler::Transfer& transfer) override;
  int on_finish(const scheduler::Transfer& transfer, int error) override;

  Dispatcher& dispatcher_;
  std::map<scheduler::JobId, Open> open_;
};

}  // namespace stripecast::storage
