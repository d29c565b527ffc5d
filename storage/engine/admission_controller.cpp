#include "storage/engine/admission_controller.hpp"

namespace stripecast::storage {
namespace {

using scheduler::ViewId;

double whole_seconds(scheduler::Duration time) {
  return static_cast<double>(std::chrono::round<std::chrono::seconds>(time).count());
}

}  // namespace

std::optional<ViewId> AdmissionController::admit(const Playback& playback, bool is_forced,
                                                 scheduler::TimePoint now) {
  // Whoever comes this soon after another shares that one's reads.
  constexpr std::chrono::seconds kCrowdTime{2};

  const Blob& blob = playback.blob;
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

  const auto view = budget_.admit(rate_of(playback), uncached, is_forced || admits_everyone_, now);
  if (view && uncached > 0) last_admitted_[blob.id] = now;
  return view;
}

void AdmissionController::switch_to(ViewId view, const Playback& playback) {
  const std::scoped_lock lock(mutex_);
  budget_.set_rate(view, rate_of(playback));
}

void AdmissionController::set_clip_start(ViewId view, scheduler::TimePoint start,
                                         scheduler::TimePoint now) {
  const std::scoped_lock lock(mutex_);
  budget_.set_clip_start(view, start, now);
}

void AdmissionController::set_send_capacity(double network, double cpu) {
  const std::scoped_lock lock(mutex_);
  budget_.set_capacity(scheduler::SendCapacity{network / block_size_, cpu / block_size_});
}

void AdmissionController::set_outside_load(double disk_share, double bytes_per_second) {
  const std::scoped_lock lock(mutex_);
  budget_.set_outside_load({disk_share, bytes_per_second / block_size_});
}

void AdmissionController::finish_reading(ViewId view) {
  const std::scoped_lock lock(mutex_);
  budget_.finish_reading(view);
}

void AdmissionController::leave(ViewId view) {
  const std::scoped_lock lock(mutex_);
  budget_.leave(view);
}

scheduler::AdmissionBudget::Stats AdmissionController::stats(scheduler::TimePoint now) {
  const std::scoped_lock lock(mutex_);
  scheduler::AdmissionBudget::Stats stats = budget_.stats(now);
  if (admits_everyone_) stats.waiting = 0;
  return stats;
}

void AdmissionController::add_blocks(BlobId blob, int count) {
  const std::scoped_lock lock(mutex_);
  blocks_held_[blob] += count;
  if (blocks_held_[blob] == 0) blocks_held_.erase(blob);
}

void AdmissionController::add_readers(ViewId view, int count) {
  const std::scoped_lock lock(mutex_);
  budget_.add_readers(view, count);
}

void AdmissionController::set_player_buffer(ViewId view, scheduler::Duration buffer) {
  const std::scoped_lock lock(mutex_);
  budget_.set_player_buffer(view, whole_seconds(buffer));
}

void AdmissionController::note_block(ViewId view, bool causes_read,
                                     scheduler::TimePoint needed_until) {
  const std::scoped_lock lock(mutex_);
  budget_.note_block(view, causes_read, needed_until);
}

std::optional<ViewId> AdmissionController::set_capacity(const scheduler::DiskCapacity& capacity,
                                                        scheduler::TimePoint now) {
  const std::scoped_lock lock(mutex_);
  budget_.set_capacity(capacity, now);
  return admits_everyone_ ? std::nullopt : budget_.first_waiting();
}

scheduler::ReadRate AdmissionController::rate_of(const Playback& playback) const {
  const double seconds = std::max(1.0, playback.seconds);
  return {.blocks = static_cast<double>(playback.blob.bytes) / block_size_ / seconds,
          .seeks = static_cast<double>(count_of(block_size_, playback.blob.bytes)) / seconds,
          .seconds = seconds,
          .clip = static_cast<scheduler::ClipKey>(playback.blob.id),
          .player_buffer_seconds = whole_seconds(playback.player_buffer),
          .index_blocks = std::min(1.0, static_cast<double>(playback.index_bytes) / block_size_),
          .profile = playback.rates};
}

}  // namespace stripecast::storage
