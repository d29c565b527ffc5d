#include "server/playback/playback_metrics.hpp"

#include <algorithm>
#include <map>
#include <utility>

namespace stripecast::server {

PlaybackStats PlaybackMetrics::stats() const {
  std::unique_lock lock(mutex_);
  std::vector<std::chrono::nanoseconds> startups = startups_;
  const std::uint64_t seen = startups_seen_;
  const std::chrono::nanoseconds sum = startup_sum_;
  lock.unlock();
  const auto is_watching = [now = std::chrono::steady_clock::now()](const auto& viewer) {
    return viewer->is_watching(now);
  };
  const auto viewers =
      static_cast<std::uint64_t>(std::ranges::count_if(live_viewers(), is_watching));
  const auto percentile = [&startups](std::ptrdiff_t percent) {
    if (startups.empty()) return std::chrono::nanoseconds();
    const auto rank = startups.begin() + (std::ssize(startups) * percent - 1) / 100;
    std::ranges::nth_element(startups, rank);
    return *rank;
  };
  return {viewers,     open_views_,    views_,         failed_views_, refused_, hiccups_,
          bytes_sent_, percentile(50), percentile(95), seen,          sum,      dropped_packets_};
}

std::vector<std::pair<std::string, std::uint64_t>> PlaybackMetrics::most_watched(
    std::size_t maximum) const {
  std::map<std::string, std::uint64_t> counts;
  for (const auto now = std::chrono::steady_clock::now(); const auto& viewer : live_viewers()) {
    if (viewer->is_watching(now)) ++counts[viewer->clip()];
  }
  std::vector<std::pair<std::string, std::uint64_t>> clips(counts.begin(), counts.end());
  std::ranges::stable_sort(clips, std::greater(), [](const auto& each) { return each.second; });
  clips.resize(std::min(maximum, clips.size()));
  return clips;
}

std::shared_ptr<Presence> PlaybackMetrics::add_viewer(std::string clip, LastingId id) {
  auto presence = std::make_shared<Presence>(std::move(clip), id);
  const std::scoped_lock lock(mutex_);
  if (viewers_.size() > 2 * viewers_after_sweep_) {
    std::erase_if(viewers_, [](const auto& each) { return each.expired(); });
    viewers_after_sweep_ = viewers_.size();
  }
  viewers_.push_back(presence);
  return presence;
}

std::vector<std::shared_ptr<const Presence>> PlaybackMetrics::live_viewers() const {
  std::vector<std::shared_ptr<const Presence>> live;
  const std::scoped_lock lock(mutex_);
  for (const auto& viewer : viewers_) {
    if (auto presence = viewer.lock()) live.push_back(std::move(presence));
  }
  return live;
}

void PlaybackMetrics::count_view(LastingId clip) {
  const std::scoped_lock lock(mutex_);
  ++counts_[clip].views;
}

ViewCounts PlaybackMetrics::take_counts() {
  const auto now = std::chrono::steady_clock::now();
  std::unique_lock lock(mutex_);
  ViewCounts counts = std::exchange(counts_, {});
  const auto from = std::exchange(counted_until_, now);
  lock.unlock();
  for (const auto& presence : live_viewers()) {
    const auto played = std::chrono::round<std::chrono::milliseconds>(presence->played(from, now));
    if (played.count() == 0) continue;
    counts[presence->id()].watched += played;
    if (presence->member() != presence->id()) counts[presence->member()].watched += played;
  }
  return counts;
}

void PlaybackMetrics::record_startup(std::chrono::nanoseconds latency) {
  const std::scoped_lock lock(mutex_);
  if (startups_.size() < kStartupsKept) startups_.emplace_back();
  startups_[startups_seen_++ % kStartupsKept] = latency;
  startup_sum_ += latency;
}

}  // namespace stripecast::server
