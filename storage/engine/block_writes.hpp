#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <unordered_map>

#include "storage/engine/dispatcher.hpp"

namespace stripecast::storage {

// Gets an errno value, or zero once the piece is written (though not yet synced).
using WriteHandler = std::function<void(int error)>;

// The pieces on their way to the disks.
class BlockWrites final : public JobOwner {
 public:
  explicit BlockWrites(Dispatcher& dispatcher) : dispatcher_(dispatcher) {}

  void write(scheduler::Copy slot, std::shared_ptr<Buffer> buffer, std::uint32_t bytes,
             scheduler::TimePoint deadline, WriteHandler handler);

 private:
  struct Write {
    std::shared_ptr<Buffer> buffer;
    std::uint32_t bytes_left = 0;
    WriteHandler handler;
    int error = 0;
  };

  std::shared_ptr<Buffer> on_start(const scheduler::Transfer& transfer) override;
  int on_finish(const scheduler::Transfer& transfer, int error) override;
  // A piece has only one place to go.
  void on_stuck(const scheduler::Transfer& /*transfer*/) override {}

  Dispatcher& dispatcher_;
  std::unordered_map<scheduler::JobId, Write> writes_;
};

}  // namespace stripecast::storage
