#include "scheduler/admission/admission.hpp"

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
constexpr Duration kMemoryOfBacklog = 10s;
constexpr double kNegligibleShare = 0.02;
constexpr double kMemoryOfBlocks = 0.75;
constexpr Duration kRecountInterval = 50ms;
constexpr Duration kBacklogLifetime = 1s;
constexpr Duration kTimeToBegin = 200ms;
// A viewer who pauses for longer gives up its share, though it may still go on.
constexpr Duration kLongestHeldPause = 60s;

}  // namespace

std::optional<ViewId> Admission::admit(Need need, double uncached, bool insists, TimePoint now) {
  if (now >= counted_at_ + kRecountInterval) recount(now);
  const Admitted view{need, uncached, 0, now + kTimeToBegin, now};
  const double added = cost(view, now);
  const bool fits = !is_behind(now) && now >= next_turn_ &&
                    load_ + added <= kUsableShare * supply_.blocks_per_second_to_sell;
  // Somebody who has the disks to themselves can harm nobody.
  if (!fits && !insists && uncached > kNegligibleShare && load_ > 0) return std::nullopt;
  load_ += added;
  if (now < behind_at_ + kMemoryOfBacklog && added > 0) {
    next_turn_ = now + std::chrono::ceil<Duration>(1.0s * kBlocksBetweenNewcomers /
                                                   std::max(1.0, supply_.blocks_per_second));
  }
  const ViewId id{++views_admitted_};
  views_.emplace_hint(views_.end(), id, view);
  return id;
}

void Admission::set_need(ViewId view, Need need) {
  if (const auto found = views_.find(view); found != views_.end()) found->second.need = need;
}

void Admission::add_readers(ViewId view, int count) {
  if (const auto found = views_.find(view); found != views_.end()) found->second.readers += count;
}

void Admission::note_block(ViewId view, bool causes_read, TimePoint needed_until) {
  const auto found = views_.find(view);
  if (found == views_.end()) return;
  Admitted& admitted = found->second;
  admitted.uncached = kMemoryOfBlocks * admitted.uncached + (causes_read ? 1 - kMemoryOfBlocks : 0);
  if (admitted.uncached < kNegligibleShare) admitted.uncached = 0;
  admitted.needed_until = needed_until;
}

void Admission::set_supply(const Supply& supply, TimePoint now) {
  supply_ = supply;
  supplied_at_ = now;
  if (is_behind(now)) behind_at_ = now;
  recount(now);
}

Admission::Stats Admission::stats(TimePoint now) {
  recount(now);
  return {supply_.blocks_per_second > 0 ? load_ / supply_.blocks_per_second : 0, waiting_};
}

double Admission::cost(const Admitted& view, TimePoint now) const {
  const bool is_held_back =
      first_waiting_.has_value();  // Then a view that stands still may not be pausing.
  const bool is_reading =
      view.readers > 0 && (is_held_back || now < view.needed_until + kLongestHeldPause);
  if (!is_reading && now >= view.counts_until) return 0;
  return view.uncached *
         (view.need.blocks * (1 - supply_.seek_share) + view.need.seeks * supply_.seek_share);
}

bool Admission::is_behind(TimePoint now) const {
  return now < supplied_at_ + kBacklogLifetime &&
         supply_.blocks_due > std::max(1.0, kBacklogSeconds * supply_.blocks_per_second);
}

void Admission::recount(TimePoint now) {
  counted_at_ = now;
  load_ = 0;
  waiting_ = 0;
  std::optional<ViewId> first_too_many;
  for (const auto& [id, view] : views_) {
    const double own = cost(view, now);
    if (own == 0) continue;
    if (!first_too_many && load_ > 0 && load_ + own > kUsableShare * supply_.blocks_per_second)
      first_too_many = id;
    if (first_too_many) ++waiting_;
    load_ += own;
  }
  // The figures alone may be wrong, so nobody is made to wait until the disks really lag.
  const bool is_overloaded =
      first_waiting_ || (load_ > supply_.blocks_per_second && is_behind(now));
  first_waiting_ = is_overloaded ? first_too_many : std::nullopt;
  if (!first_waiting_) waiting_ = 0;
}

}  // namespace stripecast::scheduler
