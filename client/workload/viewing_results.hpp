// What the viewers of a load test or a simulation saw.
#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "client/workload/workload.hpp"

namespace stripecast::client {

// Of all the viewers, over some time.
struct ViewingTotals {
  double seconds = 0;
  std::uint64_t views = 0;
  std::uint64_t refused = 0;
  std::uint64_t errors = 0;
  std::uint64_t unstarted = 0;      // Views that ended after a long wait for their first picture.
  std::uint64_t arrivals_over = 0;  // Who came while as many were watching as may.
  std::uint64_t hiccups = 0;
  std::uint64_t views_with_hiccups = 0;
  double played_seconds = 0;
  double stalled_seconds = 0;
  std::uint64_t bytes = 0;
  std::uint64_t lost_packets = 0;
  std::uint64_t retries = 0;   // Of playlists and segments.
  std::uint64_t switches = 0;  // From one variant to another.
  // Of the segments that have come whole: their bytes, and the time that they play.
  std::uint64_t segment_bytes = 0;
  double segment_seconds = 0;
  std::vector<double> start_waits_ms;
  std::vector<double> seek_waits_ms;

  // All but the time, which may be the same or a later one.
  void add(const ViewingTotals& other);

  [[nodiscard]] double playing() const;  // On average.
  // A start-up is the wait at a start or after a seek.
  [[nodiscard]] std::optional<double> startup_ms(double percent) const;
  [[nodiscard]] std::optional<double> hiccups_per_hour() const;
};

struct ViewingResults {
  struct Interval {
    Workload::Time end{};
    std::size_t watching = 0;  // At its end, whether playing or waiting.
    ViewingTotals totals;
  };

  std::vector<Interval> intervals;
  ViewingTotals current;  // Since the last interval.
  std::map<std::string, std::uint64_t> error_causes;

  // When the next interval is to end. One ends with the warm-up, and the last with the run.
  [[nodiscard]] Workload::Time next_interval_end(const Workload& workload) const;
  void end_interval(Workload::Time end, std::size_t watching);
  void count_error(const std::string& cause);
  // Takes in other viewers of the same run.
  void merge(const ViewingResults& other);

  [[nodiscard]] ViewingTotals totals_after(Workload::Time warm_up) const;
};

}  // namespace stripecast::client
