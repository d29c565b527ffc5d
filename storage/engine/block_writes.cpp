#include "storage/engine/block_writes.hpp"

namespace stripecast::storage {

void BlockWrites::write(scheduler::Copy slot, std::shared_ptr<Buffer> buffer, std::uint32_t bytes,
                        scheduler::TimePoint deadline, WriteHandler handler) {
  const scheduler::JobId job = dispatcher_.submit({.direction = scheduler::Direction::kWrite,
                                                   .copies = {slot},
                                                   .bytes = {0, bytes},
                                                   .urgency = {deadline}},
                                                  *this);
  writes_.emplace(job, Write{std::move(buffer), bytes, std::move(handler)});
}

std::shared_ptr<Buffer> BlockWrites::on_start(const scheduler::Transfer& transfer) {
  return writes_.at(transfer.job).buffer;
}

int BlockWrites::on_finish(const scheduler::Transfer& transfer, int error) {
  Write& write = writes_.at(transfer.job);
  if (write.error == 0) write.error = error;
  write.bytes_left -= transfer.bytes.size();
  if (write.bytes_left == 0) {
    write.handler(write.error);
    writes_.erase(transfer.job);
  }
  return error;
}

}  // namespace stripecast::storage
