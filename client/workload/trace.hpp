// Views that have happened, or that somebody has made up, to be played again.
#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "media/time.hpp"

namespace stripecast::client {

struct TracedClip {
  std::string name;
  std::optional<media::MediaTime> length;
  std::optional<double> bits_per_second;

  bool operator==(const TracedClip&) const = default;
};

struct TracedView {
  media::MediaTime arrival{};  // After that of the first view.
  std::size_t clip = 0;
  media::MediaTime start{};
  std::optional<media::MediaTime> watched;  // Empty for the rest of the clip.

  bool operator==(const TracedView&) const = default;
};

struct Trace {
  std::vector<TracedClip> clips;
  std::vector<TracedView> views;  // In order of arrival. There is at least one.
};

// A CSV table, or a server's log. docs/bench.md has both formats. Throws a UsageError that names
// the line.
[[nodiscard]] Trace parse_trace(std::string_view text);

}  // namespace stripecast::client
