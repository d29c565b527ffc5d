#include "server/http/vod_url.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <filesystem>
#include <span>

#include "media/adaptive/streaming_file.hpp"
#include "server/clips/rendition_suffix.hpp"
#include "support/text.hpp"

namespace stripecast::server {
namespace {

std::optional<std::chrono::milliseconds> parse_milliseconds(std::string_view text) {
  const auto number = parse_number<std::uint32_t>(text);
  return number ? std::optional(std::chrono::milliseconds(*number)) : std::nullopt;
}

bool read_thumbnail_name(std::span<const std::string_view> words, VodUrl& url) {
  const auto time = words.size() > 1 ? parse_milliseconds(words[1]) : std::nullopt;
  if (!time) return false;
  url.kind = VodUrl::Kind::kThumbnail;
  url.start = url.start.value_or(std::chrono::milliseconds()) + *time;
  url.end.reset();
  for (const std::string_view word : words.subspan(2)) {
    if (word.starts_with('w')) url.width = parse_number<std::uint32_t>(word.substr(1));
    if (word.starts_with('h')) url.height = parse_number<std::uint32_t>(word.substr(1));
  }
  return true;
}

// Such as "index-f2-v1-a1.m3u8". Returns the number of the file that it picks, from 0.
std::optional<std::size_t> read_last_part(std::string_view part, VodUrl& url) {
  const auto [stem, extension] = split_once(part, '.');
  const std::vector<std::string_view> words = split(stem, '-');
  const std::string name = fmt::format("{}.{}", split_once(stem, '-').first, extension);
  if (name == "master.m3u8") {
    url.kind = VodUrl::Kind::kMasterPlaylist;
  } else if (name == "index.m3u8") {
    url.kind = VodUrl::Kind::kMediaPlaylist;
  } else if (name == "manifest.mpd") {
    url.kind = VodUrl::Kind::kManifest;
  } else if (media::parse_streaming_file_name(part)) {
    // ffmpeg looks for the parts of a manifest beside the URL that it was redirected from.
    url.kind = VodUrl::Kind::kPart;
    return 0;
  } else if (name != "thumb.jpg" || !read_thumbnail_name(words, url)) {
    return std::nullopt;
  }
  for (const std::string_view word : words) {
    const auto number =
        word.starts_with('f') ? parse_number<std::size_t>(word.substr(1)) : std::nullopt;
    if (number > 0U) return *number - 1;
  }
  return 0;
}

// Of "PREFIX,MIDDLE,MIDDLE,SUFFIX.urlset". Empty if it has no such file.
std::string file_in_set(std::string_view set, std::size_t number) {
  constexpr std::string_view kEnding = ".urlset";
  if (!set.ends_with(kEnding)) return std::string(set);
  set.remove_suffix(kEnding.size());
  auto [prefix, rest] = split_once(set, ',');
  for (; number > 0 && !rest.empty(); --number) rest = split_once(rest, ',').second;
  if (rest.find(',') == std::string_view::npos) return {};
  return fmt::format("{}{}{}", prefix, split_once(rest, ',').first,
                     rest.substr(rest.rfind(',') + 1));
}

}  // namespace

std::vector<std::string> VodUrl::clip_names() const {
  const std::string stem = std::filesystem::path(file).replace_extension();
  std::vector<std::string> names{file, stem};
  if (const auto suffix = split_rendition_suffix(stem)) names.push_back(suffix->clip);
  return names;
}

std::optional<VodUrl> parse_vod_url(std::string_view path) {
  VodUrl url;
  std::vector<std::string_view> parts;
  const std::vector<std::string_view> all = split(path, '/');
  for (auto part = all.begin(); part != all.end(); ++part) {
    const std::string_view value = part + 1 != all.end() ? part[1] : "";
    const bool is_time = *part == "clipFrom" || *part == "clipTo";
    const bool picks_tracks = *part == "tracks" && value.size() > 1 &&
                              value.find_first_not_of("va0123456789-") == std::string_view::npos;
    if (!is_time && !picks_tracks) {
      parts.push_back(*part);
      continue;
    }
    if (is_time && !parse_milliseconds(value)) return std::nullopt;
    if (is_time) (*part == "clipFrom" ? url.start : url.end) = parse_milliseconds(value);
    ++part;
  }
  const auto file = parts.size() > 1 ? read_last_part(parts.back(), url) : std::nullopt;
  if (file) parts.pop_back();
  url.file = file_in_set(fmt::format("{}", fmt::join(parts, "/")), file.value_or(0));
  if (!std::filesystem::path(url.file).has_extension()) return std::nullopt;
  return url;
}

}  // namespace stripecast::server
