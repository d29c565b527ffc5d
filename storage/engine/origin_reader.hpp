#pragma once

#include <set>
#include <utility>

#include "storage/engine/actions.hpp"
#include "storage/engine/demand_table.hpp"
#include "storage/engine/engine_stats.hpp"

namespace stripecast::storage {

// Fetches from a node's origin the wanted blocks that its disks cannot give: many at once, and the
// earliest deadline first.
class OriginReader {
 public:
  OriginReader(BlockCache& cache, std::uint32_t block_size)
      : cache_(cache), block_size_(block_size) {}

  // Returns whether the block is the origin's to give, and makes it so if the disks have failed.
  [[nodiscard]] bool takes_over(const CacheEntry& entry, const BlockDemand& demand);
  // Brings its fetch in line with the demand. Returns whether it is still to be fetched.
  [[nodiscard]] bool update(const CacheEntry& entry, const BlockDemand& demand);
  void forget(CacheKey key);
  [[nodiscard]] bool is_fetching(CacheKey key) const;
  [[nodiscard]] std::optional<FetchFailure> failure_of(CacheKey key) const;

  // The next to start, if there is room for it.
  [[nodiscard]] std::optional<FetchRequest> start();
  // For a moment after the store was found away, nobody else is made to wait for the same news.
  [[nodiscard]] std::optional<FetchFailure> outage(scheduler::TimePoint now) const {
    return now < outage_ends_ ? outage_ : std::nullopt;
  }
  // Returns the entry, unless it has gone.
  [[nodiscard]] CacheEntry* finish(CacheKey key, const std::optional<FetchFailure>& failure,
                                   scheduler::TimePoint now);

  // The blocks that have come since the last call.
  [[nodiscard]] std::set<BlockAddress> take_fetched() { return std::exchange(fetched_, {}); }
  [[nodiscard]] FetchStats stats() const { return stats_; }

 private:
  struct Fetch {
    ClipId clip{};
    std::optional<scheduler::TimePoint> queued_for;
    bool is_running = false;
    std::optional<FetchFailure> failure;
  };

  void queue(CacheKey key, Fetch& fetch, std::optional<scheduler::TimePoint> deadline);

  BlockCache& cache_;
  std::uint32_t block_size_;
  std::unordered_map<CacheKey, Fetch> fetches_;
  std::set<std::pair<scheduler::TimePoint, CacheKey>> queue_;
  std::size_t running_ = 0;
  std::optional<FetchFailure> outage_;
  scheduler::TimePoint outage_ends_;
  std::set<BlockAddress> fetched_;
  FetchStats stats_;
};

}  // namespace stripecast::storage
