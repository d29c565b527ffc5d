#include "server/playback/playback_metrics.hpp"

#include <algorithm>

namespace stripecast::server {

PlaybackStats PlaybackMetrics::stats() const {
  std::unique_lock lock(mutex_);
  std::vector<std::chrono::nanoseconds> startups = startups_;
  const std::uint64_t seen = startups_seen_;
  const std::chrono::nanoseconds sum = startup_sum_;
  lock.unlock();
  const auto percentile = [&startups](std::ptrdiff_t percent) {
    if (startups.empty()) return std::chrono::nanoseconds();
    const auto rank = startups.begin() + (std::ssize(startups) * percent - 1) / 100;
    std::ranges::nth_element(startups, rank);
    return *rank;
  };
  return {viewers_,       views_,         failed_views_, refused_, hiccups_,        bytes_sent_,
          percentile(50), percentile(95), seen,          sum,      dropped_packets_};
}

void PlaybackMetrics::record_startup(std::chrono::nanoseconds latency) {
  const std::scoped_lock lock(mutex_);
  if (startups_.size() < kStartupsKept) startups_.emplace_back();
  startups_[startups_seen_++ % kStartupsKept] = latency;
  startup_sum_ += latency;
}

}  // namespace stripecast::server
