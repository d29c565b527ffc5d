#pragma once

#include <cstdint>
#include <map>
#include <string>
#include <vector>

namespace stripecast::client {

// What the viewers of a load test saw.
struct LoadResults {
  struct ProgressSample {
    double seconds = 0;
    double watching = 0;
    double hiccups = 0;  // So far.
    double megabits_per_second = 0;
  };

  // Over the whole run.
  std::uint64_t views = 0;
  std::uint64_t refused = 0;
  std::uint64_t errors = 0;
  std::map<std::string, std::uint64_t> error_causes;
  std::uint64_t unstarted = 0;      // Views that had long been waiting when the run ended.
  std::uint64_t arrivals_over = 0;  // Who came at a rate while all --viewers were watching.
  std::vector<ProgressSample> progress_samples;
  double busy_share = 0;  // Of the tester's own thread.
  double max_lag_ms = 0;  // How late the tester's own timers fired.

  // After the warm-up.
  struct MeasuredTotals {
    double seconds = 0;
    std::uint64_t hiccups = 0;
    std::uint64_t views_with_hiccups = 0;
    double played_seconds = 0;
    double stalled_seconds = 0;
    std::uint64_t bytes = 0;
    std::uint64_t lost_packets = 0;
    std::uint64_t retries = 0;  // Of playlists and segments.
    std::vector<double> startup_ms;
  } counted;

  // Then hiccups may be the tester's own doing.
  [[nodiscard]] bool tester_was_bottleneck() const { return busy_share > 0.9 || max_lag_ms > 500; }
};

}  // namespace stripecast::client
