#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <string_view>

#include "server/net/async_result.hpp"
#include "storage/engine/engine_thread.hpp"

namespace stripecast::server {

// Verified bytes in the cache. Must not be held across a wait.
struct CachedBytes {
  std::shared_ptr<const storage::Buffer> buffer;
  std::string_view bytes;
  std::uint64_t file_offset = 0;  // Of `bytes` in the buffer's file.
};

// When a reader needs the bytes of a blob, and what it does while they are late.
class ReadSchedule : public storage::Schedule {
 public:
  // Called now and then during a wait for the disks, and after it. May throw to give up.
  virtual void on_waited(Clock::duration /*so_far*/) {}
  [[nodiscard]] virtual bool is_for_index() const { return false; }
};

// For bytes that are all needed at once, and nothing after them.
class ImmediateSchedule final : public ReadSchedule {
 public:
  // By default, video that is about to run out goes first.
  explicit ImmediateSchedule(std::uint64_t end,
                             Clock::duration slack = std::chrono::milliseconds(500))
      : end_(end), slack_(slack) {}

  [[nodiscard]] Clock::time_point due(std::uint64_t /*offset*/) const override {
    return Clock::now() + slack_;
  }
  [[nodiscard]] std::uint64_t end() const override { return end_; }
  [[nodiscard]] std::uint64_t startup_end() const override {
    return slack_.count() == 0 ? end_ : 0;
  }

 private:
  std::uint64_t end_;
  Clock::duration slack_;
};

// No copy of a block could be read.
class UnreadableBlock : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

// This node lacks a block, and its origin is away.
class OriginUnavailable : public UnreadableBlock {
 public:
  using UnreadableBlock::UnreadableBlock;
};

using storage::ReaderClaim;

// Reads a blob from a network thread, and has the engine read ahead of it.
class BlobCursor {
 public:
  BlobCursor(Executor executor, storage::EngineThread& engine, storage::ClipHandle clip,
             const storage::Blob& blob, std::optional<scheduler::ViewId> view);

  // At least one byte from `offset` on. Throws UnreadableBlock, or Cancelled after cancel().
  [[nodiscard]] Task<CachedBytes> bytes_at(std::uint64_t offset, ReadSchedule& schedule);
  // The same if it needs no wait, and lies in the block of the last.
  [[nodiscard]] std::optional<CachedBytes> cached_bytes_at(std::uint64_t offset) const;
  // Appends the range, copied from however many blocks.
  [[nodiscard]] Task<> copy(std::uint64_t offset, std::uint64_t bytes, ReadSchedule& schedule,
                            std::string& out);

  // Has it read by the `schedule`, without waiting. That goes on for as long as the claim is held.
  void read_ahead(std::uint64_t offset, const ReadSchedule& schedule);
  void cancel();
  // Reading ahead goes on for as long as anyone holds this.
  [[nodiscard]] std::shared_ptr<const ReaderClaim> claim() const { return claim_; }
  // Before the first read. It goes on from where the claim's last cursor was, unless that is null,
  // and so lets go of the blocks that lie behind.
  void take_over(std::shared_ptr<const ReaderClaim> claim) { claim_ = std::move(claim); }

 private:
  // Moves to the block at `offset` if this thread has it in its own cache.
  void try_thread_cache(std::uint64_t offset, const ReadSchedule& schedule);
  [[nodiscard]] storage::ReaderId reader();
  [[nodiscard]] storage::Demand demand_at(std::uint64_t offset, const ReadSchedule& schedule,
                                          const storage::WantLimits& limits) const;

  Executor executor_;
  storage::EngineThread& engine_;
  storage::ClipHandle clip_;
  const storage::Blob& blob_;
  std::optional<scheduler::ViewId> view_;
  std::shared_ptr<const ReaderClaim> claim_;  // Null until it is needed.
  std::optional<AsyncResult<storage::Delivery>> pending_;
  bool is_cancelled_ = false;

  // The last delivery, which the cache may take back.
  std::weak_ptr<const storage::Buffer> buffer_;
  std::uint64_t block_offset_ = 0;
  scheduler::ByteRange delivered_;
};

}  // namespace stripecast::server
