#pragma once

#include <optional>
#include <string_view>

#include "media/adaptive/presentation.hpp"
#include "storage/format/manifest.hpp"

namespace stripecast::server {

// A part of a clip, in its time from before any trim, so that it goes on meaning the same frames.
struct LastingExcerpt {
  std::optional<media::MediaTime> start;
  std::optional<media::MediaTime> end;

  [[nodiscard]] bool is_whole() const { return !start && !end; }
  // In the present time of a clip with that `duration`, off which so much was `trimmed`. Empty if
  // nothing is left of it.
  [[nodiscard]] std::optional<media::Excerpt> within(media::MediaTime duration,
                                                     media::MediaTime trimmed) const;
};

// Throws a UsageError unless the `clip`, as it is now, has something from `start` to `end`.
[[nodiscard]] LastingExcerpt to_lasting(const media::Excerpt& excerpt,
                                        const storage::Manifest& clip);

// "1:30-2:00", where either time may be missing.
[[nodiscard]] std::optional<media::Excerpt> parse_excerpt(std::string_view text);

}  // namespace stripecast::server
