#include "server/clips/lasting_excerpt.hpp"

#include <fmt/format.h>

#include "server/clips/stored_form.hpp"
#include "support/error.hpp"
#include "support/quantity.hpp"
#include "support/text.hpp"

namespace stripecast::server {

using media::MediaTime;

std::optional<media::Excerpt> LastingExcerpt::within(MediaTime duration, MediaTime trimmed) const {
  media::Excerpt excerpt{.is_exact = !is_whole()};
  if (start > trimmed) excerpt.start = *start - trimmed;
  if (end && *end - trimmed < duration) excerpt.end = *end - trimmed;
  if (excerpt.start.value_or(MediaTime()) >= excerpt.end.value_or(duration)) return std::nullopt;
  return excerpt;
}

LastingExcerpt to_lasting(const media::Excerpt& excerpt, const storage::Manifest& clip) {
  if (!excerpt.start && !excerpt.end) return {};
  require_usage(!is_playlist(clip.details),
                "a playlist has no excerpts; make one of its own for that");
  const MediaTime duration = duration_in(clip.details);
  const MediaTime start = excerpt.start.value_or(MediaTime());
  require_usage(start < duration,
                fmt::format("the start must be before the end of {:?}, at {:.3f} s", clip.name,
                            media::to_seconds(duration)));
  require_usage(!excerpt.end || *excerpt.end > start, "the end must be after the start");
  const MediaTime trimmed = trimmed_time(clip.details);
  return {start + trimmed, excerpt.end ? std::optional(*excerpt.end + trimmed) : std::nullopt};
}

std::optional<media::Excerpt> parse_excerpt(std::string_view text) {
  const auto [from, to] = split_once(text, '-');
  const media::Excerpt excerpt{parse_clock_time(trim(from)), parse_clock_time(trim(to))};
  if (text.find('-') == std::string_view::npos || (!excerpt.start && !trim(from).empty()) ||
      (!excerpt.end && !trim(to).empty()) || (!excerpt.start && !excerpt.end))
    return std::nullopt;
  return excerpt;
}

}  // namespace stripecast::server
