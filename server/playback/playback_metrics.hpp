#pragma once

#include <atomic>
#include <chrono>
#include <cstdint>
#include <memory>
#include <mutex>
#include <vector>

#include "server/clips/view_counts.hpp"
#include "server/playback/presence.hpp"

namespace stripecast::server {

struct PlaybackStats {
  std::uint64_t viewers = 0;
  std::uint64_t open_views = 0;
  std::uint64_t views = 0;
  std::uint64_t failed_views = 0;
  std::uint64_t refused = 0;
  std::uint64_t hiccups = 0;
  std::uint64_t bytes_sent = 0;
  std::chrono::nanoseconds startup_p50{};
  std::chrono::nanoseconds startup_p95{};
  std::uint64_t startups = 0;
  std::chrono::nanoseconds startup_sum{};
  std::uint64_t dropped_packets = 0;
};

// The sums over all views, which report to it from any thread.
class PlaybackMetrics {
 public:
  [[nodiscard]] PlaybackStats stats() const;
  // The clips with the most viewers now, and how many each has.
  [[nodiscard]] std::vector<std::pair<std::string, std::uint64_t>> most_watched(
      std::size_t maximum) const;
  [[nodiscard]] std::chrono::system_clock::time_point since() const { return since_; }
  [[nodiscard]] std::uint64_t open_views() const { return open_views_; }
  [[nodiscard]] std::uint64_t bytes_sent() const { return bytes_sent_; }
  // What has been watched since the last call.
  [[nodiscard]] ViewCounts take_counts();

  void record_refusal() { ++refused_; }
  void record_dropped_packets(std::size_t count) { dropped_packets_ += count; }

 private:
  friend class View;

  // The percentiles are over this many of the latest start-ups.
  static constexpr std::size_t kStartupsKept = 10'000;

  // It is counted for as long as anybody holds it.
  [[nodiscard]] std::shared_ptr<Presence> add_viewer(std::string clip, LastingId id);
  [[nodiscard]] std::vector<std::shared_ptr<const Presence>> live_viewers() const;
  void count_view(LastingId clip);
  void record_startup(std::chrono::nanoseconds latency);

  std::chrono::system_clock::time_point since_ = std::chrono::system_clock::now();
  std::atomic<std::uint64_t> open_views_ = 0;
  std::atomic<std::uint64_t> views_ = 0;
  std::atomic<std::uint64_t> failed_views_ = 0;
  std::atomic<std::uint64_t> refused_ = 0;
  std::atomic<std::uint64_t> hiccups_ = 0;
  std::atomic<std::uint64_t> bytes_sent_ = 0;
  std::atomic<std::uint64_t> dropped_packets_ = 0;

  mutable std::mutex mutex_;
  std::vector<std::weak_ptr<const Presence>> viewers_;
  std::size_t viewers_after_sweep_ = 0;
  ViewCounts counts_;
  Presence::TimePoint counted_until_;
  std::vector<std::chrono::nanoseconds> startups_;
  std::uint64_t startups_seen_ = 0;
  std::chrono::nanoseconds startup_sum_{};
};

}  // namespace stripecast::server
