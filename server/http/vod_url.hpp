#pragma once

#include <chrono>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace stripecast::server {

// What a URL of nginx-vod-module asks for.
struct VodUrl {
  enum class Kind : std::uint8_t {
    kMp4,
    kMasterPlaylist,
    kMediaPlaylist,
    kManifest,
    kThumbnail,
    kPart
  };

  std::string file;  // Of several, the one that it picks, or the first.
  Kind kind{};
  std::optional<std::chrono::milliseconds> start;  // Or the time of a thumbnail.
  std::optional<std::chrono::milliseconds> end;
  std::optional<std::uint32_t> width;
  std::optional<std::uint32_t> height;

  // What the file may have been added as, the likeliest first.
  [[nodiscard]] std::vector<std::string> clip_names() const;

  bool operator==(const VodUrl&) const = default;
};

// `path` is what follows the module's location, such as "talks/a.mp4/clipFrom/1000/master.m3u8".
[[nodiscard]] std::optional<VodUrl> parse_vod_url(std::string_view path);

}  // namespace stripecast::server
