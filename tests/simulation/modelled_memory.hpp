#pragma once

#include <algorithm>
#include <map>
#include <set>

#include "storage/cache/buffer_pool.hpp"
#include "storage/format/checksum.hpp"
#include "storage/format/manifest.hpp"

namespace stripecast::tests {

// It holds no bytes, only the record of what disks have put into it.
struct ModelledBuffer : storage::Buffer {
  std::optional<std::pair<storage::BlobId, std::uint64_t>> block;
  std::map<std::uint32_t, storage::ChunkSet>
      intact;  // By place in the stripe. Copies share place 0.
};

class ModelledMemory final : public storage::BufferPool {
 public:
  explicit ModelledMemory(std::uint64_t limit) : limit_(limit) {}

  std::shared_ptr<storage::Buffer> allocate(std::uint32_t bytes) override {
    if (used_ + bytes > limit_) return nullptr;
    const std::shared_ptr<ModelledBuffer> buffer(new ModelledBuffer, [this](ModelledBuffer* gone) {
      used_ -= gone->charge;
      buffers_.erase(gone);
      delete gone;
    });
    buffers_.emplace(buffer.get(), buffer.get());
    used_ += buffer->charge = bytes;
    return buffer;
  }
  void shrink(storage::Buffer& buffer, std::uint32_t bytes) override {
    used_ -= std::exchange(buffer.charge, std::min(buffer.charge, bytes));
    used_ += buffer.charge;
  }
  std::shared_ptr<storage::Buffer> promote(storage::Buffer& /*buffer*/,
                                           std::uint32_t /*bytes*/) override {
    return nullptr;
  }
  void write_off(storage::Buffer& buffer) override { shrink(buffer, 0); }
  [[nodiscard]] std::uint64_t limit() const override { return limit_; }
  [[nodiscard]] std::uint64_t used() const override { return used_; }

  [[nodiscard]] ModelledBuffer& at(const void* buffer) const { return *buffers_.at(buffer); }
  // Also those that have been written off.
  [[nodiscard]] std::size_t buffer_count() const { return buffers_.size(); }

 private:
  std::uint64_t limit_;
  std::uint64_t used_ = 0;
  std::map<const void*, ModelledBuffer*> buffers_;
};

}  // namespace stripecast::tests
