#include "server/access/links.hpp"

#include <fmt/format.h>

#include "media/text/encoding.hpp"

namespace stripecast::server {

Links links_to(std::string_view clip, const Origins& origins, std::string_view signature) {
  const std::string prefix = signature.empty() ? "" : fmt::format("/s/{}", signature);
  const std::string name = media::percent_encode(clip);
  const std::string folder = fmt::format("{}{}/clips/{}/", origins.http, prefix, name);
  return {folder + "video.mp4", folder + "master.m3u8", folder + "manifest.mpd",
          fmt::format("{}{}/{}", origins.rtsp, prefix, name), folder + "player.html"};
}

// A fragment is never sent, so it reaches no log.
std::string login_link(const Origins& origins, std::string_view token) {
  return fmt::format("{}/#token={}", origins.http, media::percent_encode(token));
}

Expiry expiry_after(std::chrono::microseconds life) {
  return std::chrono::ceil<std::chrono::seconds>(std::chrono::system_clock::now() + life);
}

}  // namespace stripecast::server
