#include "media/adaptive/playlist_reader.hpp"

#include <optional>
#include <utility>

#include "support/quantity.hpp"
#include "support/text.hpp"

namespace stripecast::media {
namespace {

bool has(std::string_view line, std::string_view part) {
  return line.find(part) != std::string_view::npos;
}

std::string uri_attribute(std::string_view line) {
  constexpr std::string_view kStart = "URI=\"";
  if (!has(line, kStart)) return {};
  return std::string(split_once(line.substr(line.find(kStart) + kStart.size()), '"').first);
}

}  // namespace

std::vector<std::string> read_master_playlist(std::string_view text) {
  std::string audio;
  std::string variant;
  bool names_a_variant = false;
  for (const std::string_view line : split(text, '\n')) {
    if (line.starts_with("#EXT-X-MEDIA:") && has(line, "TYPE=AUDIO") &&
        (audio.empty() || has(line, "DEFAULT=YES"))) {
      audio = uri_attribute(line);
    }
    if (names_a_variant && variant.empty() && !line.starts_with('#')) variant = line;
    names_a_variant = names_a_variant || line.starts_with("#EXT-X-STREAM-INF:");
  }
  if (variant.empty()) return {};
  if (audio.empty() || audio == variant) return {variant};
  return {variant, audio};
}

MediaPlaylist read_media_playlist(std::string_view text) {
  MediaPlaylist playlist;
  std::optional<MediaTime> duration;
  for (const std::string_view line : split(text, '\n')) {
    const auto [tag, value] = split_once(line, ':');
    if (tag == "#EXT-X-MAP") playlist.map_uri = uri_attribute(value);
    if (tag == "#EXTINF") duration = parse_duration(split_once(value, ',').first);
    if (duration && !line.starts_with('#')) {
      playlist.segments.push_back({*std::exchange(duration, std::nullopt), std::string(line)});
    }
  }
  return playlist;
}

}  // namespace stripecast::media
