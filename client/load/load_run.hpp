#pragma once

#include <vector>

#include "client/load/load_results.hpp"
#include "client/load/load_settings.hpp"
#include "client/load/players/player.hpp"

namespace stripecast::client {

// The clips to watch, most popular first. It lasts from one run to the next.
struct ClipList {
  std::vector<ClipSource> targets;
  std::size_t next_unseen = 0;
};

// Runs the viewers on this thread, with a progress bar, for the settings' duration.
[[nodiscard]] LoadResults run_load(const LoadSettings& settings, ClipList& clip_list);

// Raises the limit on open files as far as it goes, and returns how many viewers that allows.
[[nodiscard]] std::size_t max_viewers_possible(Protocol protocol);

}  // namespace stripecast::client
