#pragma once

#include <boost/unordered/unordered_flat_map.hpp>
#include <set>
#include <utility>

#include "scheduler/policies/policy.hpp"
#include "storage/engine/actions.hpp"
#include "storage/engine/demand_table.hpp"

namespace stripecast::storage {

// Reads wanted blocks from the disks into the cache, by one job a block however many want it.
class DiskReader {
 public:
  DiskReader(scheduler::Policy& policy, BlockCache& cache) : policy_(policy), cache_(cache) {}

  // Brings the block's job in line with its demand. Returns whether anything is left to read.
  [[nodiscard]] bool update(const CacheEntry& entry, const BlockDemand& demand);
  void cancel(CacheKey key);
  // For a block that nobody wants any more.
  void forget(CacheKey key);
  [[nodiscard]] bool has_job(CacheKey key) const { return jobs_.contains(key); }
  // This view and all newer ones get only the disk time that nothing else wants. Returns whether
  // that is a change.
  bool hold_back(std::optional<scheduler::ViewId> first) {
    return std::exchange(first_held_back_, first) != first;
  }

  // Null if the job has been cancelled.
  [[nodiscard]] CacheEntry* entry_of(scheduler::JobId job) const;
  // The entry must have its buffer by now.
  [[nodiscard]] DiskRequest start(const scheduler::Transfer& transfer);
  // These three return the entries that have changed, or null.
  [[nodiscard]] CacheEntry* finish(const scheduler::Transfer& transfer, const ChunkSet& bad);
  [[nodiscard]] CacheEntry* retry_elsewhere(scheduler::TransferId stuck, scheduler::TimePoint now);
  [[nodiscard]] CacheEntry* give_up(scheduler::TransferId hanging);

  // Null unless a viewer is waiting for the job.
  [[nodiscard]] ClipHandle clip_of(scheduler::JobId job) const;

  // The blocks in which readers have met a bad piece since the last call.
  [[nodiscard]] std::set<BlockAddress> take_damaged() { return std::exchange(damaged_, {}); }

 private:
  struct OpenJob {
    scheduler::JobId id{};
    scheduler::ByteRange unissued;
    scheduler::Urgency urgency;
    int needed = 1;
    ClipHandle clip;
    bool is_for_viewer = false;
  };
  struct Read {
    CacheKey key{};
    ClipHandle clip;  // Keeps the slot from being reused.
    std::shared_ptr<Buffer> buffer;
    Piece piece;
  };

  [[nodiscard]] scheduler::Urgency urgency_of(const Claim& claim) const;
  [[nodiscard]] CacheEntry* entry_of(const Read& read) const;
  CacheEntry* restart(CacheEntry* entry);

  scheduler::Policy& policy_;
  BlockCache& cache_;
  std::optional<scheduler::ViewId> first_held_back_;
  boost::unordered_flat_map<CacheKey, OpenJob> jobs_;
  boost::unordered_flat_map<scheduler::JobId, CacheKey> keys_;
  std::unordered_map<scheduler::TransferId, Read> reads_;
  std::unordered_map<CacheKey, std::size_t> retries_;
  std::set<BlockAddress> damaged_;
};

}  // namespace stripecast::storage
