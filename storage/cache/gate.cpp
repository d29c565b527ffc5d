#include "storage/cache/gate.hpp"

#include "storage/io/waiting.hpp"

namespace stripecast::storage {

using scheduler::ViewId;

std::optional<ViewId> Gate::admit(const Blob& blob, double seconds, bool insists) {
  // Whoever comes this soon after another shares that one's reads.
  constexpr std::chrono::seconds kCrowdTime{2};
  const auto now = Clock::now();
  const std::scoped_lock lock(mutex_);
  if (now >= next_sweep_) {
    std::erase_if(last_admitted_, [&](const auto& each) { return each.second + kCrowdTime < now; });
    next_sweep_ = now + kCrowdTime;
  }
  const auto held = blocks_held_.find(blob.id);
  const auto last = last_admitted_.find(blob.id);
  const auto blocks = static_cast<double>(count_of(block_size_, blob.bytes));
  double uncached = held == blocks_held_.end() ? 1 : std::max(0.0, 1 - held->second / blocks);
  if (last != last_admitted_.end() && now < last->second + kCrowdTime) uncached = 0;

  const auto view =
      admission_.admit(need_of(blob, seconds), uncached, insists || admits_everyone_, now);
  if (view && uncached > 0) last_admitted_[blob.id] = now;
  return view;
}

void Gate::switch_to(ViewId view, const Blob& blob, double seconds) {
  const std::scoped_lock lock(mutex_);
  admission_.set_need(view, need_of(blob, seconds));
}

void Gate::leave(ViewId view) {
  const std::scoped_lock lock(mutex_);
  admission_.leave(view);
}

scheduler::Admission::Stats Gate::stats() {
  const std::scoped_lock lock(mutex_);
  scheduler::Admission::Stats stats = admission_.stats(Clock::now());
  if (admits_everyone_) stats.waiting = 0;
  return stats;
}

void Gate::add_blocks(BlobId blob, int count) {
  const std::scoped_lock lock(mutex_);
  blocks_held_[blob] += count;
  if (blocks_held_[blob] == 0) blocks_held_.erase(blob);
}

void Gate::add_readers(ViewId view, int count) {
  const std::scoped_lock lock(mutex_);
  admission_.add_readers(view, count);
}

void Gate::note_block(ViewId view, bool causes_read, scheduler::TimePoint needed_until) {
  const std::scoped_lock lock(mutex_);
  admission_.note_block(view, causes_read, needed_until);
}

std::optional<ViewId> Gate::set_supply(const scheduler::Supply& supply) {
  const std::scoped_lock lock(mutex_);
  admission_.set_supply(supply, Clock::now());
  return admits_everyone_ ? std::nullopt : admission_.first_waiting();
}

scheduler::Need Gate::need_of(const Blob& blob, double seconds) const {
  seconds = std::max(1.0, seconds);
  return {static_cast<double>(blob.bytes) / block_size_ / seconds,
          static_cast<double>(count_of(block_size_, blob.bytes)) / seconds};
}

}  // namespace stripecast::storage
