#pragma once

#include <atomic>
#include <chrono>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <memory>
#include <mutex>
#include <span>
#include <vector>

#include "storage/cache/blocks/memory_file.hpp"
#include "storage/io/worker.hpp"

namespace stripecast::storage {

// Room for one block. It is also a range of a file in memory.
struct Buffer {
  std::span<std::byte> memory;  // Whole pages.
  int descriptor = -1;
  std::uint64_t file_offset = 0;
  std::uint32_t charge = 0;  // What it counts for against the limit; the BlockMemory's own.
  // Only then may it go out by sendfile. The kernel keeps such pages for a time that nobody knows,
  // so the next block needs new ones, and those cost more than one copy into a socket does.
  std::atomic<bool> is_lendable = false;
};

// The memory for blocks, with a hard limit. Buffers may be dropped on any thread, at any time.
class BlockMemory : public std::enable_shared_from_this<BlockMemory> {
 public:
  BlockMemory(std::uint64_t limit, std::uint32_t block_size);

  // Null if the limit does not allow it. It may still hold another block's bytes.
  [[nodiscard]] std::shared_ptr<Buffer> allocate(std::uint32_t bytes);
  // Frees what lies past the first `bytes`, which must not be touched again.
  void shrink(Buffer& buffer, std::uint32_t bytes);
  // Copies the first `bytes`, always as many, into a huge page, which the kernel sends at less
  // cost. The copy is to replace the buffer. Null if it is in one already, or none is at hand just
  // now.
  [[nodiscard]] std::shared_ptr<Buffer> promote(Buffer& buffer, std::uint32_t bytes);
  // Stops counting a buffer that a hanging disk may hold for ever.
  void write_off(Buffer& buffer);
  // `listener` is called when memory comes free after an allocation was refused.
  void on_room(std::function<void()> listener);

  [[nodiscard]] std::uint32_t largest() const { return block_size_; }
  [[nodiscard]] std::uint64_t limit() const { return limit_; }
  [[nodiscard]] std::uint64_t used() const;

 private:
  // Huge pages that promoted blocks share, and give up only together.
  struct Row;

  void release(Buffer& buffer);
  void charge_only(Buffer& buffer, std::uint32_t bytes);
  // These two need the lock.
  void refund(std::uint32_t bytes);
  void order_spare_row();

  std::uint64_t limit_;
  std::uint32_t block_size_;
  std::uint32_t row_size_;
  MemoryFile blocks_;
  MemoryFile rows_;

  mutable std::mutex mutex_;
  std::uint64_t used_ = 0;
  std::vector<MemoryFile::Place> warm_places_;  // Free, but with their pages.
  std::function<void()> listener_;
  bool has_refused_ = false;
  std::weak_ptr<Row> open_row_;
  MemoryFile::Place spare_row_;
  std::chrono::steady_clock::time_point next_order_;
  Worker row_maker_;
};

}  // namespace stripecast::storage
