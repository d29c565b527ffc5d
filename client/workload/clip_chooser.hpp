#pragma once

#include <deque>
#include <mutex>

#include "client/statistics.hpp"
#include "client/workload/workload.hpp"

namespace stripecast::client {

// Gives each view the number of its clip, by popularity or in turn. Safe on any thread.
class ClipChooser {
 public:
  ClipChooser(const Workload& workload, std::size_t clips) : clips_(clips) {
    if (!workload.avoids_repeats) popularity_ = zipf_distribution(clips, workload.zipf);
  }

  [[nodiscard]] std::size_t choose(Random& random) {
    const std::scoped_lock lock(mutex_);
    if (popularity_) return (*popularity_)(random);
    if (unwatched_.empty()) return next_in_turn_++ % clips_;
    const std::size_t clip = unwatched_.front();
    unwatched_.pop_front();
    return clip;
  }

  // It comes first again, or refusals would soon lead round to clips that are being watched.
  void note_refusal(std::size_t clip) {
    const std::scoped_lock lock(mutex_);
    if (!popularity_) unwatched_.push_back(clip);
  }

 private:
  std::size_t clips_;
  std::mutex mutex_;
  std::optional<std::discrete_distribution<std::size_t>> popularity_;
  std::size_t next_in_turn_ = 0;
  std::deque<std::size_t> unwatched_;
};

}  // namespace stripecast::client
