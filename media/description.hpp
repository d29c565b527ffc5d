#pragma once

// What a file says of a film and its tracks, for people to read.

#include <algorithm>
#include <array>
#include <string>
#include <string_view>
#include <vector>

#include "media/time.hpp"

namespace stripecast::media {

struct Chapter {
  MediaTime start{};
  std::string title;

  bool operator==(const Chapter&) const = default;
};

struct Description {
  std::string title;
  std::string text;               // May have several lines.
  std::vector<Chapter> chapters;  // In order.

  bool operator==(const Description&) const = default;
};

// Counted from the `start`, beginning with the one that is under way then.
inline std::vector<Chapter> chapters_within(const std::vector<Chapter>& chapters, MediaTime start,
                                            MediaTime end) {
  std::vector<Chapter> within;
  for (const auto& [time, title] : chapters) {
    if (time <= start) within.clear();
    if (time < end) within.push_back({std::max(MediaTime(), time - start), title});
  }
  return within;
}

enum class TrackRole : std::uint8_t {
  kMain,
  kCommentary,
  kDescription,      // Tells what is to be seen.
  kHearingImpaired,  // Subtitles that also tell of sounds, or audio with clearer speech.
  kDub,
};

inline constexpr std::array<std::string_view, 5> kRoleNames{"main", "commentary", "description",
                                                            "hearing_impaired", "dub"};

constexpr std::string_view name_of(TrackRole role) {
  return kRoleNames[static_cast<std::size_t>(role)];
}

constexpr TrackRole to_role(std::string_view name) {
  const auto* const found = std::ranges::find(kRoleNames, name);
  return static_cast<TrackRole>(found == kRoleNames.end() ? 0 : found - kRoleNames.begin());
}

struct TrackLabel {
  std::string title;
  TrackRole role{};

  bool operator==(const TrackLabel&) const = default;
};

}  // namespace stripecast::media
