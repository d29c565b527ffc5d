#pragma once

#include <cstdint>
#include <filesystem>
#include <map>
#include <optional>
#include <string>

namespace stripecast::media {

// What libavformat does not tell of anybody's MP4.
struct SourceLayout {
  // It is made of fragments, as recorders write it, and does not say how many will come.
  bool is_open_ended = false;
  // Where a fragment begins of which the file lacks even a whole header.
  std::optional<std::uint64_t> broken_fragment;
  std::map<std::uint64_t, std::string> track_names;  // By track id.
};

[[nodiscard]] SourceLayout read_source_layout(const std::filesystem::path& mp4);

}  // namespace stripecast::media
