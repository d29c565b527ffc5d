#include "scheduler/cache/eviction_order.hpp"

namespace stripecast::scheduler {

void EvictionOrder::rank(CacheKey block, std::uint32_t bytes, std::optional<TimePoint> needed_until,
                         bool is_clip_start, bool is_index) {
  forget(block);
  const std::uint64_t serial = ++last_serial_;
  places_.emplace(block, Place{needed_until, serial, bytes});
  if (needed_until) {
    (is_index ? needed_indexes_ : needed_).emplace(std::pair(*needed_until, serial), block);
  } else {
    spare_bytes_ += bytes;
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
    needed_indexes_.erase({*place.needed_until, place.serial});
  } else {
    unneeded_.erase(place.serial);
    clip_starts_.erase(place.serial);
    overdue_.erase(place.serial);
    spare_bytes_ -= place.bytes;
  }
  places_.erase(found);
}

std::optional<CacheKey> EvictionOrder::victim(TimePoint deadline, TimePoint now) {
  if (spare_bytes(now) == 0 && needed_.empty() && deadline < now && !needed_indexes_.empty())
    return needed_indexes_.rbegin()->second;
  if (!unneeded_.empty()) return unneeded_.begin()->second;
  if (!clip_starts_.empty()) return clip_starts_.begin()->second;
  if (!overdue_.empty()) return overdue_.begin()->second;
  if (!needed_.empty() && needed_.rbegin()->first.first > deadline) return needed_.rbegin()->second;
  return std::nullopt;
}

std::uint64_t EvictionOrder::spare_bytes(TimePoint now) {
  find_overdue(needed_, now);
  find_overdue(needed_indexes_, now);
  return spare_bytes_;
}

void EvictionOrder::find_overdue(NeededBlocks& blocks, TimePoint now) {
  while (!blocks.empty() && blocks.begin()->first.first < now) {
    const CacheKey block = blocks.extract(blocks.begin()).mapped();
    Place& place = places_.at(block);
    place = {std::nullopt, ++last_serial_, place.bytes};
    overdue_.emplace(place.serial, block);
    spare_bytes_ += place.bytes;
  }
}

}  // namespace stripecast::scheduler
