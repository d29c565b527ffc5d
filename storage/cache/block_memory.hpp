#pragma once

#include <chrono>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <memory>
#include <mutex>
#include <vector>

#include "storage/cache/buffer_pool.hpp"
#include "storage/cache/memory_file.hpp"
#include "storage/io/detached_worker.hpp"

namespace stripecast::storage {

// The server's buffers, which are ranges of files in memory, so that sendfile can send them.
class BlockMemory final : public BufferPool, public std::enable_shared_from_this<BlockMemory> {
 public:
  BlockMemory(std::uint64_t limit, std::uint32_t block_size);

  [[nodiscard]] std::shared_ptr<Buffer> allocate(std::uint32_t bytes) override;
  void shrink(Buffer& buffer, std::uint32_t bytes) override;
  [[nodiscard]] std::shared_ptr<Buffer> promote(Buffer& buffer, std::uint32_t bytes) override;
  void write_off(Buffer& buffer) override;
  // `listener` is called when memory comes free after an allocation was refused.
  void on_room(std::function<void()> listener);

  [[nodiscard]] std::uint64_t limit() const override { return limit_; }
  [[nodiscard]] std::uint64_t used() const override;

 private:
  // Huge pages that promoted blocks share, and give up only together.
  struct HugePageGroup;

  void release(Buffer& buffer);
  void charge_only(Buffer& buffer, std::uint32_t bytes);
  // These two need the lock.
  void refund(std::uint32_t bytes);
  void request_spare_group();

  std::uint64_t limit_;
  std::uint32_t block_size_;
  std::uint32_t group_size_;
  MemoryFile blocks_;
  MemoryFile groups_;

  mutable std::mutex mutex_;
  std::uint64_t used_ = 0;
  std::vector<MemoryFile::Place> warm_places_;  // Free, but with their pages.
  std::function<void()> listener_;
  bool has_refused_ = false;
  std::weak_ptr<HugePageGroup> open_group_;
  MemoryFile::Place spare_group_;
  std::chrono::steady_clock::time_point next_request_;
  DetachedWorker group_maker_;
};

}  // namespace stripecast::storage
