#include "scheduler/admission/disk_time_budget.hpp"

#include <algorithm>

namespace stripecast::scheduler {
namespace {

using namespace std::chrono_literals;

// The rest lets viewers build up a buffer, and covers the error of measurement.
constexpr double kUsableShare = 0.97;
// With this much of the disks' time due within the horizon, the viewers' buffers are wearing thin.
constexpr double kBacklogSeconds = 0.6;
// The backlog shows a newcomer only seconds later. So for a while after one, those who have queued
// meanwhile are let in one by one, each in the time that the disks take for this many blocks.
constexpr double kBlocksBetweenNewcomers = 5;
constexpr Duration kBacklogCooldown = 10s;
constexpr double kNegligibleShare = 0.02;
constexpr double kUncachedDecay = 0.75;
constexpr Duration kRecountInterval = 50ms;
constexpr Duration kBacklogLifetime = 1s;
constexpr Duration kTimeToBegin = 200ms;
// A viewer who pauses for longer gives up its share, though it may still go on.
constexpr Duration kMaxHeldPause = 60s;

}  // namespace

std::optional<ViewId> DiskTimeBudget::admit(ReadRate rate, double uncached, bool is_forced,
                                            TimePoint now) {
  if (now >= counted_at_ + kRecountInterval) recount(now);
  const Admitted view{rate, uncached, 0, now + kTimeToBegin, now};
  const double added = cost(view, now);
  const bool fits = !is_behind(now) && now >= next_turn_ &&
                    load_ + added <= kUsableShare * capacity_.admissible_blocks_per_second;
  // Somebody who has the disks to themselves can harm nobody.
  if (!fits && !is_forced && uncached > kNegligibleShare && load_ > 0) return std::nullopt;
  load_ += added;
  if (now < behind_at_ + kBacklogCooldown && added > 0) {
    next_turn_ = now + std::chrono::ceil<Duration>(1.0s * kBlocksBetweenNewcomers /
                                                   std::max(1.0, capacity_.blocks_per_second));
  }
  const ViewId id{++views_admitted_};
  views_.emplace_hint(views_.end(), id, view);
  return id;
}

void DiskTimeBudget::set_rate(ViewId view, ReadRate rate) {
  if (const auto found = views_.find(view); found != views_.end()) found->second.rate = rate;
}

void DiskTimeBudget::add_readers(ViewId view, int count) {
  if (const auto found = views_.find(view); found != views_.end()) found->second.readers += count;
}

void DiskTimeBudget::note_block(ViewId view, bool causes_read, TimePoint needed_until) {
  const auto found = views_.find(view);
  if (found == views_.end()) return;
  Admitted& admitted = found->second;
  admitted.uncached = kUncachedDecay * admitted.uncached + (causes_read ? 1 - kUncachedDecay : 0);
  if (admitted.uncached < kNegligibleShare) admitted.uncached = 0;
  admitted.needed_until = needed_until;
}

void DiskTimeBudget::set_capacity(const DiskCapacity& capacity, TimePoint now) {
  capacity_ = capacity;
  measured_at_ = now;
  if (is_behind(now)) behind_at_ = now;
  recount(now);
}

DiskTimeBudget::Stats DiskTimeBudget::stats(TimePoint now) {
  recount(now);
  return {capacity_.blocks_per_second > 0 ? load_ / capacity_.blocks_per_second : 0, waiting_};
}

double DiskTimeBudget::cost(const Admitted& view, TimePoint now) const {
  const bool is_held_back =
      first_waiting_.has_value();  // Then a view that stands still may not be pausing.
  const bool is_reading =
      view.readers > 0 && (is_held_back || now < view.needed_until + kMaxHeldPause);
  if (!is_reading && now >= view.counts_until) return 0;
  return view.uncached *
         (view.rate.blocks * (1 - capacity_.seek_share) + view.rate.seeks * capacity_.seek_share);
}

bool DiskTimeBudget::is_behind(TimePoint now) const {
  return now < measured_at_ + kBacklogLifetime &&
         capacity_.blocks_due > std::max(1.0, kBacklogSeconds * capacity_.blocks_per_second);
}

void DiskTimeBudget::recount(TimePoint now) {
  counted_at_ = now;
  load_ = 0;
  waiting_ = 0;
  std::optional<ViewId> first_too_many;
  for (const auto& [id, view] : views_) {
    const double own = cost(view, now);
    if (own == 0) continue;
    if (!first_too_many && load_ > 0 && load_ + own > kUsableShare * capacity_.blocks_per_second)
      first_too_many = id;
    if (first_too_many) ++waiting_;
    load_ += own;
  }
  // The figures alone may be wrong, so nobody is made to wait until the disks really lag.
  const bool is_overloaded =
      first_waiting_ || (load_ > capacity_.blocks_per_second && is_behind(now));
  first_waiting_ = is_overloaded ? first_too_many : std::nullopt;
  if (!first_waiting_) waiting_ = 0;
}

}  // namespace stripecast::scheduler
