#pragma once

#include <map>

#include "client/simulation/counted_memory.hpp"
#include "storage/format/checksum.hpp"
#include "storage/format/manifest.hpp"

namespace stripecast::tests {

// It holds no bytes, only the record of what disks have put into it.
struct ModelledBuffer {
  std::optional<std::pair<storage::BlobId, std::uint64_t>> block;
  std::map<std::uint32_t, storage::ChunkSet>
      intact;  // By place in the stripe. Copies share place 0.
};

class ModelledMemory final : public client::CountedMemory {
 public:
  using CountedMemory::CountedMemory;

  std::shared_ptr<storage::Buffer> allocate(std::uint32_t bytes) override {
    auto buffer = CountedMemory::allocate(bytes);
    if (buffer) buffers_.try_emplace(buffer.get());
    return buffer;
  }

  [[nodiscard]] ModelledBuffer& at(const void* buffer) { return buffers_.at(buffer); }
  [[nodiscard]] const ModelledBuffer& at(const void* buffer) const { return buffers_.at(buffer); }
  // Also those that have been written off.
  [[nodiscard]] std::size_t buffer_count() const { return buffers_.size(); }

 private:
  void on_release(const storage::Buffer& buffer) override { buffers_.erase(&buffer); }

  std::map<const void*, ModelledBuffer> buffers_;
};

}  // namespace stripecast::tests
