#pragma once

#include <atomic>
#include <cstdint>
#include <memory>
#include <span>

namespace stripecast::storage {

// Room for one block. In a simulation, it has no memory behind it.
struct Buffer {
  std::span<std::byte> memory;  // Whole pages.
  int descriptor = -1;
  std::uint64_t file_offset = 0;
  std::uint32_t charge = 0;  // What it counts for against the limit; the pool's own.
  // Only then may it go out by sendfile. The kernel keeps such pages for a time that nobody knows,
  // so the next block needs new ones, and those cost more than one copy into a socket does.
  std::atomic<bool> is_lendable = false;
};

// The memory for blocks, with a hard limit. Buffers may be dropped on any thread, at any time.
class BufferPool {
 public:
  virtual ~BufferPool() = default;

  // Null if the limit does not allow it. It may still hold another block's bytes.
  [[nodiscard]] virtual std::shared_ptr<Buffer> allocate(std::uint32_t bytes) = 0;
  // Frees what lies past the first `bytes`, which must not be touched again.
  virtual void shrink(Buffer& buffer, std::uint32_t bytes) = 0;
  // Copies the first `bytes`, always as many, into a huge page, which the kernel sends at less
  // cost. The copy is to replace the buffer. Null if it is in one already, or none is at hand just
  // now.
  [[nodiscard]] virtual std::shared_ptr<Buffer> promote(Buffer& buffer, std::uint32_t bytes) = 0;
  // Stops counting a buffer that a hanging disk may hold for ever.
  virtual void write_off(Buffer& buffer) = 0;
  [[nodiscard]] virtual std::uint64_t limit() const = 0;
  [[nodiscard]] virtual std::uint64_t used() const = 0;
};

}  // namespace stripecast::storage
