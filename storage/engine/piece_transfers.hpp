#pragma once

#include <map>

#include "scheduler/policies/policy.hpp"
#include "storage/engine/actions.hpp"
#include "storage/engine/demand.hpp"

namespace stripecast::storage {

// Whole pieces on their way to or from one disk, past the cache: for adding, repair and scrubbing.
class PieceTransfers {
 public:
  explicit PieceTransfers(scheduler::Policy& policy) : policy_(policy) {}

  // Writes the memory. Without any, it reads the piece and verifies it.
  void add(Piece piece, AlignedMemory memory, scheduler::TimePoint deadline,
           TransferHandler handler);
  [[nodiscard]] bool has(scheduler::JobId job) const { return open_.contains(job); }
  [[nodiscard]] DiskRequest start(const scheduler::Transfer& transfer) const;
  void finish(const scheduler::Transfer& transfer, int error);
  // Fails all that are for a disk that hangs.
  void give_up_on(DiskId disk);

 private:
  struct OpenPiece {
    Piece piece;
    AlignedMemory memory;
    TransferHandler handler;
    std::uint32_t bytes_left = 0;
    int error = 0;
  };

  scheduler::Policy& policy_;
  std::map<scheduler::JobId, OpenPiece> open_;
};

}  // namespace stripecast::storage
