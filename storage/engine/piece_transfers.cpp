#include "storage/engine/piece_transfers.hpp"

#include <cerrno>

#include "storage/format/checksum.hpp"

namespace stripecast::storage {

void PieceTransfers::start(scheduler::Direction direction, Piece piece, Pages pages,
                           scheduler::TimePoint deadline, TransferHandler handler) {
  const std::uint32_t bytes = piece.bytes;
  const scheduler::JobId job = dispatcher_.submit({.direction = direction,
                                                   .copies = {{piece.disk, piece.position}},
                                                   .bytes = {0, bytes},
                                                   .urgency = {deadline}},
                                                  *this);
  open_.emplace(job, Open{std::move(piece), std::move(pages), std::move(handler), bytes});
}

void PieceTransfers::give_up_on(DiskId disk) {
  std::erase_if(open_, [&](const auto& each) {
    if (each.second.piece.disk != disk) return false;
    dispatcher_.cancel(each.first);
    each.second.handler(ETIMEDOUT);
    return true;
  });
}

Pages PieceTransfers::on_start(const scheduler::Transfer& transfer) {
  Pages& pages = open_.at(transfer.job).pages;
  // A check needs memory only from now on.
  if (!pages.owner) pages = Pages::allocate(open_.at(transfer.job).piece.bytes);
  return {pages.owner,
          pages.memory.subspan(transfer.bytes.begin, whole_pages(transfer.bytes.size()))};
}

int PieceTransfers::on_finish(const scheduler::Transfer& transfer, int error) {
  const auto found = open_.find(transfer.job);
  if (found == open_.end()) return error;
  Open& open = found->second;
  for (std::size_t chunk = transfer.bytes.begin / kChunkSize;
       transfer.direction == scheduler::Direction::kRead && error == 0 &&
       chunk * kChunkSize < transfer.bytes.end;
       ++chunk) {
    if (!is_chunk_sound(open.piece, chunk, open.pages.memory)) error = EBADMSG;
  }
  if (open.error == 0) open.error = error;
  open.bytes_left -= transfer.bytes.size();
  if (open.bytes_left == 0) {
    open.handler(open.error);
    open_.erase(found);
  }
  return error;
}

}  // namespace stripecast::storage
