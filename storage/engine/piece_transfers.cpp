#include "storage/engine/piece_transfers.hpp"

#include <cerrno>

namespace stripecast::storage {

void PieceTransfers::add(Piece piece, AlignedMemory memory, scheduler::TimePoint deadline,
                         TransferHandler handler) {
  const std::uint32_t bytes = piece.bytes;
  const scheduler::JobId job = policy_.new_job_id();
  policy_.submit(
      {.id = job,
       .direction = memory.owner ? scheduler::Direction::kWrite : scheduler::Direction::kRead,
       .replicas = {{piece.disk, piece.position}},
       .bytes = {0, bytes},
       .urgency = {deadline},
       .alignment = piece.checksums.chunk_size});
  open_.emplace(job, OpenPiece{std::move(piece), std::move(memory), std::move(handler), bytes});
}

DiskRequest PieceTransfers::start(const scheduler::Transfer& transfer) const {
  const OpenPiece& open = open_.at(transfer.job);
  return {transfer, open.memory.part(transfer.bytes.begin, transfer.bytes.size()),
          open.piece.checksums};
}

void PieceTransfers::finish(const scheduler::Transfer& transfer, int error) {
  const auto found = open_.find(transfer.job);
  if (found == open_.end()) return;
  OpenPiece& open = found->second;
  if (open.error == 0) open.error = error;
  open.bytes_left -= transfer.bytes.size();
  if (open.bytes_left > 0) return;
  open.handler(open.error);
  open_.erase(found);
}

void PieceTransfers::give_up_on(DiskId disk) {
  std::erase_if(open_, [&](const auto& each) {
    if (each.second.piece.disk != disk) return false;
    policy_.cancel(each.first);
    each.second.handler(ETIMEDOUT);
    return true;
  });
}

}  // namespace stripecast::storage
