#pragma once

#include <boost/unordered/unordered_flat_map.hpp>
#include <cstdint>
#include <map>
#include <optional>

#include "scheduler/job.hpp"

namespace stripecast::scheduler {

enum class CacheKey : std::uint64_t {};

// Ranks the cached blocks that could be dropped, as PHASE-LRU does: first goes the least recently
// used block that no viewer is heading for. Beyond the paper, clips' first blocks outlast the
// others, and if every block is in the lookahead, next goes one whose viewer should have passed it
// by now, and so has paused; then the one that is needed last. Indexes go last of all, since
// each is needed all the time and frees little.
class EvictionOrder {
 public:
  explicit EvictionOrder(std::size_t max_clip_starts) : max_clip_starts_(max_clip_starts) {}

  // Adds or re-ranks a block. `needed_until` is empty if no viewer is heading for it.
  void rank(CacheKey block, std::uint32_t bytes, std::optional<TimePoint> needed_until,
            bool is_clip_start, bool is_index = false);
  void forget(CacheKey block);

  // The block to drop in favour of one that is needed by `deadline`, if any is worth less.
  [[nodiscard]] std::optional<CacheKey> victim(TimePoint deadline, TimePoint now);
  // Of the blocks that any other may displace.
  [[nodiscard]] std::uint64_t spare_bytes(TimePoint now);

 private:
  struct Place {
    std::optional<TimePoint> needed_until;
    std::uint64_t serial = 0;
    std::uint32_t bytes = 0;
  };

  using NeededBlocks = std::map<std::pair<TimePoint, std::uint64_t>, CacheKey>;

  void find_overdue(NeededBlocks& blocks, TimePoint now);

  std::size_t max_clip_starts_;
  boost::unordered_flat_map<CacheKey, Place> places_;
  std::map<std::uint64_t, CacheKey> clip_starts_;
  std::map<std::uint64_t, CacheKey> unneeded_;
  std::map<std::uint64_t, CacheKey> overdue_;
  NeededBlocks needed_;
  NeededBlocks needed_indexes_;
  std::uint64_t last_serial_ = 0;
  std::uint64_t spare_bytes_ = 0;
};

}  // namespace stripecast::scheduler
