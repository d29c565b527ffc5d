#include "media/adaptive/playlist_reader.hpp"

#include <map>
#include <utility>

#include "support/quantity.hpp"
#include "support/text.hpp"

namespace stripecast::media {
namespace {

// From a list such as `A=1,B="x,y"`, without quotation marks. Empty if it is not there.
std::string_view attribute(std::string_view list, std::string_view wanted) {
  while (!list.empty()) {
    const auto [name, rest] = split_once(list, '=');
    const bool is_quoted = rest.starts_with('"');
    std::string_view value;
    std::tie(value, list) = is_quoted ? split_once(rest.substr(1), '"') : split_once(rest, ',');
    if (trim(name) == wanted) return value;
    if (is_quoted) list = split_once(list, ',').second;
  }
  return {};
}

// "SIZE@FIRST", or "SIZE" for what follows the range before it.
std::optional<SegmentRange> parse_segment_range(std::string_view text, std::uint64_t follows) {
  const auto [size, first] = split_once(text, '@');
  const auto bytes = parse_number<std::uint64_t>(size);
  if (bytes.value_or(0) == 0) return std::nullopt;
  return SegmentRange{parse_number<std::uint64_t>(first).value_or(follows), *bytes};
}

}  // namespace

std::vector<ListedVariant> read_master_playlist(std::string_view text) {
  const std::vector<std::string_view> lines = split(text, '\n');
  std::map<std::string_view, std::string_view> audio_by_group;
  for (const std::string_view line : lines) {
    const auto [tag, list] = split_once(line, ':');
    if (tag != "#EXT-X-MEDIA" || attribute(list, "TYPE") != "AUDIO") continue;
    const auto [audio, is_new] = audio_by_group.try_emplace(attribute(list, "GROUP-ID"));
    if (is_new || attribute(list, "DEFAULT") == "YES") audio->second = attribute(list, "URI");
  }

  std::vector<ListedVariant> variants;
  std::vector<ListedVariant> audio_alone;
  std::optional<std::string_view> announced;
  for (const std::string_view line : lines) {
    const auto [tag, list] = split_once(line, ':');
    if (tag == "#EXT-X-STREAM-INF") announced = list;
    if (!announced || line.starts_with('#')) continue;
    const std::string_view audio = audio_by_group[attribute(*announced, "AUDIO")];
    const auto rate = parse_number<double>(attribute(*announced, "BANDWIDTH"));
    const std::string_view codecs = attribute(*announced, "CODECS");
    const bool has_no_video =
        audio == line || (codecs.starts_with("mp4a") && codecs.find(',') == std::string_view::npos);
    (has_no_video ? audio_alone : variants)
        .push_back({rate.value_or(0), std::string(line), std::string(audio == line ? "" : audio)});
    announced.reset();
  }
  return variants.empty() ? audio_alone : variants;
}

MediaPlaylist read_media_playlist(std::string_view text) {
  MediaPlaylist playlist;
  std::optional<MediaTime> duration;
  std::optional<SegmentRange> range;
  std::uint64_t range_end = 0;
  for (const std::string_view line : split(text, '\n')) {
    const auto [tag, value] = split_once(line, ':');
    if (tag == "#EXT-X-MAP") {
      playlist.initialization = {.uri = std::string(attribute(value, "URI")),
                                 .range = parse_segment_range(attribute(value, "BYTERANGE"), 0)};
    }
    if (tag == "#EXTINF") duration = parse_duration(split_once(value, ',').first);
    if (tag == "#EXT-X-BYTERANGE") range = parse_segment_range(value, range_end);
    if (!duration || line.starts_with('#')) continue;
    if (range) range_end = range->first + range->size;
    playlist.segments.push_back({*std::exchange(duration, std::nullopt), std::string(line),
                                 std::exchange(range, std::nullopt)});
  }
  return playlist;
}

}  // namespace stripecast::media
