#include "media/adaptive/streaming_file.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>

#include "support/text.hpp"

namespace stripecast::media {
namespace {

// By kind. ffmpeg refuses a segment whose extension it does not expect.
constexpr std::array<std::string_view, 11> kEndings{"m3u8",    "init.mp4", "m4s", "keys.m3u8",
                                                    "key.m4s", "ts.m3u8",  "ts",  "text.m3u8",
                                                    "hls.vtt", "dash.vtt", "key"};

}  // namespace

std::string streaming_file_url(const Presentation& presentation, const StreamingFile& part,
                               std::string_view number) {
  std::string url =
      fmt::format("{}-{}-{}-{}.{}", presentation.version(), part.id.rendition, part.id.track,
                  number.empty() ? std::to_string(part.number) : std::string(number),
                  kEndings[static_cast<std::size_t>(part.kind)]);
  if (part.kind == StreamingFile::Kind::kInit) return url;
  const auto& [start, end] = presentation.excerpt();
  if (start) url += fmt::format("?start={:.6f}", to_seconds(*start));
  if (end) url += fmt::format("{}end={:.6f}", start ? '&' : '?', to_seconds(*end));
  if (!presentation.key_name().empty())
    url += fmt::format("{}aes={}", start || end ? '&' : '?', presentation.key_name());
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
