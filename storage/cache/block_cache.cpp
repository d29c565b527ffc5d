#include "storage/cache/block_cache.hpp"

#include <algorithm>

#include "storage/format/stripe.hpp"

namespace stripecast::storage {
namespace {

// The first blocks of clips are kept longest, in up to one part in this many of the cache.
constexpr std::uint64_t kClipStartsShare = 4;
constexpr std::uint32_t kReadersToPromote = 8;

}  // namespace

BlockCache::BlockCache(BufferPool& memory, std::uint32_t block_size)
    : memory_(memory),
      block_size_(block_size),
      eviction_order_(memory.limit() / block_size / kClipStartsShare) {}

CacheEntry* BlockCache::find(const CacheAddress& address) {
  const auto find_in = [](const auto& entries, const auto& key) {
    const auto found = entries.find(key);
    return found == entries.end() ? nullptr : found->second;
  };
  return address.owner == ReaderId() ? find_in(shared_, std::pair(address.blob, address.block))
                                     : find_in(owned_, address);
}

CacheEntry* BlockCache::find(CacheKey key) {
  const auto found = entries_.find(key);
  return found == entries_.end() ? nullptr : found->second.get();
}

std::vector<CacheKey> BlockCache::keys_of(BlobId blob, std::uint64_t block) const {
  std::vector<CacheKey> keys;
  if (const auto shared = shared_.find({blob, block}); shared != shared_.end())
    keys.push_back(shared->second->key);
  for (auto each = owned_.lower_bound({blob, block}); each != owned_.lower_bound({blob, block + 1});
       ++each)
    keys.push_back(each->second->key);
  return keys;
}

CacheEntry& BlockCache::add(const CacheAddress& address, const Manifest& clip) {
  const std::uint32_t size =
      clip.find_blob(address.blob)->bytes_of_block(address.block, block_size_);
  const auto make_block = clip.redundancy.has_parity() ? make_coded_block : make_copied_block;
  const CacheKey key{++entries_added_};
  CacheEntry& entry = *(entries_[key] = std::make_unique<CacheEntry>(
                            CacheEntry{key, address, make_block(size, clip.redundancy)}));
  (address.owner == ReaderId() ? shared_[{address.blob, address.block}] : owned_[address]) = &entry;
  return entry;
}

void BlockCache::erase(CacheEntry& entry) {
  request_memory(entry, std::nullopt);
  eviction_order_.forget(entry.key);
  if (owned_.erase(entry.address) == 0) shared_.erase({entry.address.blob, entry.address.block});
  const CacheKey key = entry.key;
  entries_.erase(key);
}

void BlockCache::count_reader(CacheEntry& entry) {
  if (++entry.readers_seen < kReadersToPromote || entry.block->size() != block_size_ ||
      !entry.block->is_whole())
    return;
  if (auto copy = memory_.promote(*entry.block->buffer(), block_size_))
    entry.block->move_to(std::move(copy));
}

void BlockCache::request_memory(CacheEntry& entry, std::optional<scheduler::TimePoint> deadline) {
  if (entry.needs_memory_by) memory_requests_.erase({*entry.needs_memory_by, entry.key});
  entry.needs_memory_by = deadline;
  if (deadline) memory_requests_.emplace(*deadline, entry.key);
}

void BlockCache::allow_eviction(const CacheEntry& entry,
                                std::optional<scheduler::TimePoint> needed_until) {
  eviction_order_.rank(entry.key, whole_pages(entry.block->size()), needed_until,
                       entry.address.block == 0, entry.is_index);
}

BlockCache::MemoryStep BlockCache::serve_memory_request(scheduler::TimePoint now) {
  if (memory_requests_.empty()) return {};
  const auto [deadline, key] = *memory_requests_.begin();
  return give_memory(*entries_.at(key), deadline, now);
}

BlockCache::MemoryStep BlockCache::give_memory(CacheEntry& entry, scheduler::TimePoint deadline,
                                               scheduler::TimePoint now) {
  if (auto buffer = memory_.allocate(stripe_size(entry.block->size(), entry.block->redundancy()))) {
    entry.block->set_buffer(std::move(buffer));
    return {.granted = &entry};
  }
  const auto victim = eviction_order_.victim(deadline, now);
  return {.victim = victim ? find(*victim) : nullptr};
}

double BlockCache::spare_share(scheduler::TimePoint now) {
  const auto spare = static_cast<double>(memory_.limit() + eviction_order_.spare_bytes(now)) -
                     static_cast<double>(memory_.used());
  return std::clamp(spare / static_cast<double>(memory_.limit()), 0.0, 1.0);
}

}  // namespace stripecast::storage
