#pragma once

#include <map>
#include <memory>

#include "storage/cache/block_memory.hpp"
#include "storage/format/manifest.hpp"

namespace stripecast::server {

// The whole blocks that one network thread has been given, for as long as the cache keeps them. The
// next reader on that thread needs neither a lock nor a word from the engine.
class ThreadBlockCache {
 public:
  [[nodiscard]] static ThreadBlockCache& of_this_thread() {
    thread_local ThreadBlockCache cache;
    return cache;
  }

  [[nodiscard]] std::weak_ptr<const storage::Buffer> find(storage::BlobId blob,
                                                          std::uint64_t block) const {
    const auto found = blocks_.find({blob, block});
    return found == blocks_.end() ? std::weak_ptr<const storage::Buffer>() : found->second;
  }

  void put(storage::BlobId blob, std::uint64_t block, std::weak_ptr<const storage::Buffer> buffer) {
    if (blocks_.size() > 2 * size_after_sweep_) {
      std::erase_if(blocks_, [](const auto& each) { return each.second.expired(); });
      size_after_sweep_ = blocks_.size();
    }
    blocks_[{blob, block}] = std::move(buffer);
  }

 private:
  std::map<std::pair<storage::BlobId, std::uint64_t>, std::weak_ptr<const storage::Buffer>> blocks_;
  std::size_t size_after_sweep_ = 0;
};

}  // namespace stripecast::server
