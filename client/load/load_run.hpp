#pragma once

#include <deque>

#include "client/load/players/player.hpp"
#include "client/workload/clip_chooser.hpp"

namespace stripecast::client {

struct LoadSettings {
  Workload workload;
  ConnectionSettings connections;
  VariantChoice variant;
  std::optional<std::size_t> threads;  // One for each core if empty.
};

struct LoadResults {
  ViewingResults viewing;
  std::size_t threads = 0;
  // Of the tester's own threads, the worst.
  double busy_share = 0;
  double max_lag_ms = 0;

  // Then hiccups may be the tester's own doing.
  [[nodiscard]] bool tester_was_bottleneck() const { return busy_share > 0.9 || max_lag_ms > 500; }
};

// The most popular first, or else those of a trace in its order.
using ClipList = std::deque<ClipSource>;

// Runs the viewers, with a progress bar. The `chooser` may go on from an earlier run.
[[nodiscard]] LoadResults run_load(const LoadSettings& settings, ClipList& clips,
                                   ClipChooser& chooser);

// Raises the limit on open files as far as it goes, and returns how many viewers that allows.
[[nodiscard]] std::size_t max_viewers_possible(Protocol protocol);

}  // namespace stripecast::client
