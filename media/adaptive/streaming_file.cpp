#include "media/adaptive/streaming_file.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>

#include "support/text.hpp"

namespace stripecast::media {
namespace {

// By kind. ffmpeg refuses a segment whose extension it does not expect.
constexpr std::array<std::string_view, 13> kEndings{
    "m3u8",      "init.mp4", "m4s",      "keys.m3u8", "key.m4s",       "ts.m3u8", "ts",
    "text.m3u8", "hls.vtt",  "dash.vtt", "key",       "chapters.json", "hold"};

std::string file_name(const Versions& versions, const StreamingFile& part,
                      std::string_view number) {
  return fmt::format("{}-{}-{}-{}.{}", part.is_text() ? versions.text : versions.media,
                     part.id.rendition, part.id.track,
                     number.empty() ? std::to_string(part.number) : std::string(number),
                     kEndings[static_cast<std::size_t>(part.kind)]);
}

}  // namespace

bool StreamingFile::is_text() const {
  return kind == Kind::kSubtitlePlaylist || kind == Kind::kHlsSubtitles ||
         kind == Kind::kDashSubtitles || kind == Kind::kChapters;
}

std::string streaming_file_url(const Versions& versions, std::string_view key_name,
                               const StreamingFile& part) {
  return file_name(versions, part, {}) + (key_name.empty() ? "" : fmt::format("?aes={}", key_name));
}

std::string streaming_file_url(const Presentation& presentation, const StreamingFile& part,
                               std::string_view number) {
  std::string url = file_name(presentation.versions(), part, number);
  auto add = [&url, mark = '?'](std::string_view name, const std::string& value) mutable {
    url += fmt::format("{}{}={}", std::exchange(mark, '&'), name, value);
  };
  const std::optional<Placement>& placement = presentation.placement();
  if (placement) add("member", std::to_string(placement->member));
  if (part.kind == StreamingFile::Kind::kInit) return url;

  // A sequence knows its members' excerpts.
  const auto [start, end, is_exact] = placement ? Excerpt() : presentation.excerpt();
  // ffmpeg cannot read a manifest whose URLs have an ampersand.
  const bool is_in_manifest = !number.empty() || part.kind == StreamingFile::Kind::kDashSubtitles;
  if (is_in_manifest && ((start && end) || is_exact)) {
    const auto print = [](std::optional<MediaTime> time) {
      return time ? fmt::format("{:.6f}", to_seconds(*time)) : "";
    };
    add("excerpt", fmt::format("{},{},{}", print(start), print(end), is_exact));
    return url;
  }
  if (start) add("start", fmt::format("{:.6f}", to_seconds(*start)));
  if (end) add("end", fmt::format("{:.6f}", to_seconds(*end)));
  if (is_exact) add("exact", "true");
  if (!presentation.key_name().empty()) add("aes", presentation.key_name());
  return url;
}

std::optional<StreamingFileName> parse_streaming_file_name(std::string_view name) {
  const auto* const ending = std::ranges::find(kEndings, split_once(name, '.').second);
  const std::vector<std::string_view> fields = split(split_once(name, '.').first, '-');
  if (ending == kEndings.end() || fields.size() != 4) return std::nullopt;
  const auto rendition = parse_number<std::uint32_t>(fields[1]);
  const auto track = parse_number<std::uint32_t>(fields[2]);
  const auto number = parse_number<std::uint32_t>(fields[3]);
  if (!rendition || !track || !number) return std::nullopt;
  return StreamingFileName{
      std::string(fields[0]),
      {static_cast<StreamingFile::Kind>(ending - kEndings.begin()), {*rendition, *track}, *number}};
}

}  // namespace stripecast::media
