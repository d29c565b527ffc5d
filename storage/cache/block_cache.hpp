#pragma once

#include <boost/unordered/unordered_flat_map.hpp>
#include <map>
#include <set>

#include "scheduler/cache/eviction_order.hpp"
#include "storage/cache/cached_block.hpp"

namespace stripecast::storage {

using scheduler::CacheKey;

enum class ReaderId : std::uint64_t {};
enum class LookupId : std::uint64_t {};

struct CacheAddress {
  BlobId blob{};
  std::uint64_t block = 0;
  ReaderId owner{};  // Set if the block is read for this reader alone.

  auto operator<=>(const CacheAddress&) const = default;
};

struct CacheEntry {
  CacheKey key{};
  CacheAddress address;
  std::unique_ptr<CachedBlock> block;
  std::optional<LookupId> lookup;  // While the catalog is being asked for its pieces.
  std::optional<scheduler::TimePoint> needs_memory_by;  // While it waits for a buffer.
  // It can queue for a disk without a buffer, and gets one when its read starts.
  bool gets_memory_late = false;
  bool is_worth_keeping = false;
  bool is_index = false;
  std::uint32_t readers_seen = 0;
};

// The blocks that are in memory or on their way there, and which of them gets memory or loses it.
class BlockCache {
 public:
  BlockCache(BufferPool& memory, std::uint32_t block_size);

  [[nodiscard]] BufferPool& memory() const { return memory_; }
  // Both give null if there is none.
  [[nodiscard]] CacheEntry* find(const CacheAddress& address);
  [[nodiscard]] CacheEntry* find(CacheKey key);
  // The shared one, and those of single readers.
  [[nodiscard]] std::vector<CacheKey> keys_of(BlobId blob, std::uint64_t block) const;
  [[nodiscard]] CacheEntry& add(const CacheAddress& address, const Manifest& clip);
  void erase(CacheEntry& entry);
  // Moves a popular block to memory that is cheaper to send from.
  void count_reader(CacheEntry& entry);

  // An empty deadline withdraws the request.
  void request_memory(CacheEntry& entry, std::optional<scheduler::TimePoint> deadline);
  void pin(const CacheEntry& entry) { eviction_order_.forget(entry.key); }
  // `needed_until` is empty if no reader is heading for it.
  void allow_eviction(const CacheEntry& entry, std::optional<scheduler::TimePoint> needed_until);

  // At most one of these is set.
  struct MemoryStep {
    CacheEntry* granted = nullptr;
    CacheEntry* victim = nullptr;  // For the caller to erase.
  };
  // Gives the most urgent request its buffer, or names a block that is worth less.
  [[nodiscard]] MemoryStep serve_memory_request(scheduler::TimePoint now);
  // The same for this entry, at the cost of blocks that are needed after `deadline`.
  [[nodiscard]] MemoryStep give_memory(CacheEntry& entry, scheduler::TimePoint deadline,
                                       scheduler::TimePoint now);
  // The part of the memory that no reader is heading for.
  [[nodiscard]] double spare_share(scheduler::TimePoint now);

 private:
  BufferPool& memory_;
  std::uint32_t block_size_;
  std::uint64_t entries_added_ = 0;
  boost::unordered_flat_map<CacheKey, std::unique_ptr<CacheEntry>> entries_;
  // By address. Nearly all have no owner, and those that do must be found by their block alone too.
  boost::unordered_flat_map<std::pair<BlobId, std::uint64_t>, CacheEntry*> shared_;
  std::map<CacheAddress, CacheEntry*> owned_;
  std::set<std::pair<scheduler::TimePoint, CacheKey>> memory_requests_;
  scheduler::EvictionOrder eviction_order_;
};

}  // namespace stripecast::storage
