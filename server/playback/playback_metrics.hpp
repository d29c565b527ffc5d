#pragma once

#include <atomic>
#include <chrono>
#include <cstdint>
#include <mutex>
#include <vector>

namespace stripecast::server {

struct PlaybackStats {
  std::uint64_t viewers = 0;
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
  [[nodiscard]] std::uint64_t viewers() const { return viewers_; }
  [[nodiscard]] std::uint64_t bytes_sent() const { return bytes_sent_; }
  void record_refusal() { ++refused_; }
  void record_dropped_packets(std::size_t count) { dropped_packets_ += count; }

 private:
  friend class View;

  // The percentiles are over this many of the latest start-ups.
  static constexpr std::size_t kStartupsKept = 10'000;

  void record_startup(std::chrono::nanoseconds latency);

  std::atomic<std::uint64_t> viewers_ = 0;
  std::atomic<std::uint64_t> views_ = 0;
  std::atomic<std::uint64_t> failed_views_ = 0;
  std::atomic<std::uint64_t> refused_ = 0;
  std::atomic<std::uint64_t> hiccups_ = 0;
  std::atomic<std::uint64_t> bytes_sent_ = 0;
  std::atomic<std::uint64_t> dropped_packets_ = 0;

  mutable std::mutex mutex_;
  std::vector<std::chrono::nanoseconds> startups_;
  std::uint64_t startups_seen_ = 0;
  std::chrono::nanoseconds startup_sum_{};
};

}  // namespace stripecast::server
