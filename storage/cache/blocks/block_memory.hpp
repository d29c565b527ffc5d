#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <map>
#include <memory>
#include <mutex>
#include <span>
#include <vector>

#include "storage/file.hpp"
#include "storage/io/worker.hpp"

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
  // The buffer is whole and much in demand. Once its neighbours are too, they move into one huge
  // page, which the kernel sends at less cost, and then give up their memory only together.
  void favour(const std::shared_ptr<Buffer>& buffer);
  // Stops counting a buffer that a hanging disk may hold for ever.
  void write_off(Buffer& buffer);
  // `listener` is called when memory comes free after an allocation was refused.
  void on_room(std::function<void()> listener);

  [[nodiscard]] std::uint32_t largest() const { return block_size_; }
  [[nodiscard]] std::uint64_t limit() const { return limit_; }
  [[nodiscard]] std::uint64_t used() const;

 private:
  // The places that share a huge page.
  struct Row {
    std::map<std::uint64_t, std::weak_ptr<Buffer>> favoured;  // By offset.
    bool is_joined = false;
  };

  void join(std::uint64_t row_offset);
  void release(Buffer& buffer);
  // Returns false if the buffer stands alone.
  [[nodiscard]] bool release_from_row(const Buffer& buffer);
  [[nodiscard]] bool punch(std::uint64_t offset, std::uint64_t bytes) const;
  void charge_only(Buffer& buffer, std::uint32_t bytes);

  std::uint64_t limit_;
  std::uint32_t block_size_;
  std::uint32_t row_size_;
  Descriptor file_;
  std::span<std::byte> addresses_;  // The mapping, and room to align it.
  std::span<std::byte> mapping_;

  mutable std::mutex mutex_;
  std::uint64_t used_ = 0;
  std::uint64_t untouched_offset_ = 0;
  std::vector<std::uint64_t> free_offsets_;
  std::function<void()> listener_;
  bool has_refused_ = false;
  std::map<std::uint64_t, Row> rows_;  // By offset.
  std::uint64_t joined_bytes_ = 0;
  Worker joiner_;
};

}  // namespace stripecast::storage
