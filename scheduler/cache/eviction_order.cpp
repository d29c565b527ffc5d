#include "scheduler/cache/eviction_order.hpp"

namespace stripecast::scheduler {

void EvictionOrder::rank(CacheKey block, std::optional<TimePoint> needed_until,
                         bool is_clip_start) {
  forget(block);
  const std::uint64_t serial = ++last_serial_;
  places_.emplace(block, Place{needed_until, serial});
  if (needed_until) {
    needed_.emplace(std::pair(*needed_until, serial), block);
  } else {
    (is_clip_start ? clip_starts_ : unneeded_).emplace(serial, block);
    if (clip_starts_.size() > max_clip_starts_)
      unneeded_.insert(clip_starts_.extract(clip_starts_.begin()));
  }
}

void EvictionOrder::forget(CacheKey block) {
  const auto found = places_.find(block);
  if (found == places_.end()) return;
  const Place& place = found->second;
  if (place.needed_until) {
    needed_.erase({*place.needed_until, place.serial});
  } else {
    unneeded_.erase(place.serial);
    clip_starts_.erase(place.serial);
  }
  places_.erase(found);
}

std::optional<CacheKey> EvictionOrder::victim(TimePoint deadline, TimePoint now) const {
  if (!unneeded_.empty()) return unneeded_.begin()->second;
  if (!clip_starts_.empty()) return clip_starts_.begin()->second;
  if (needed_.empty()) return std::nullopt;
  if (needed_.begin()->first.first < now) return needed_.begin()->second;
  if (needed_.rbegin()->first.first > deadline) return needed_.rbegin()->second;
  return std::nullopt;
}

}  // namespace stripecast::scheduler
