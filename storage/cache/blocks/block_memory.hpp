#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <memory>
#include <mutex>
#include <span>
#include <vector>

#include "storage/file.hpp"

namespace stripecast::storage {

// Room for one block. It is also a range of a file in memory, so it can go out by sendfile.
struct Buffer {
  std::span<std::byte> memory;  // Whole pages.
  int descriptor = -1;
  std::uint64_t file_offset = 0;
  std::uint32_t charge = 0;  // What it counts for against the limit; the BlockMemory's own.
};

// The memory for blocks, with a hard limit. Buffers may be dropped on any thread, at any time.
class BlockMemory : public std::enable_shared_from_this<BlockMemory> {
 public:
  BlockMemory(std::uint64_t limit, std::uint32_t block_size);
  BlockMemory(const BlockMemory&) = delete;
  BlockMemory& operator=(const BlockMemory&) = delete;
  ~BlockMemory();

  // Null if the limit does not allow it.
  [[nodiscard]] std::shared_ptr<Buffer> allocate(std::uint32_t bytes);
  // Frees what lies past the first `bytes`, which must not be touched again.
  void shrink(Buffer& buffer, std::uint32_t bytes);
  // Stops counting a buffer that a hanging disk may hold for ever.
  void write_off(Buffer& buffer);
  // `listener` is called when memory comes free after an allocation was refused.
  void on_room(std::function<void()> listener);

  [[nodiscard]] std::uint32_t largest() const { return block_size_; }
  [[nodiscard]] std::uint64_t limit() const { return limit_; }
  [[nodiscard]] std::uint64_t used() const;

 private:
  void release(Buffer& buffer);
  [[nodiscard]] bool punch(const Buffer& buffer, std::uint32_t from) const;
  void charge_only(Buffer& buffer, std::uint32_t bytes);

  std::uint64_t limit_;
  std::uint32_t block_size_;
  Descriptor file_;
  std::span<std::byte> mapping_;

  mutable std::mutex mutex_;
  std::uint64_t used_ = 0;
  std::uint64_t untouched_offset_ = 0;
  std::vector<std::uint64_t> free_offsets_;
  std::function<void()> listener_;
  bool has_refused_ = false;
};

}  // namespace stripecast::storage
