#include "server/access/links.hpp"

#include <fmt/format.h>

#include "support/encoding.hpp"

namespace stripecast::server {

Links links_to(std::string_view clip, const BaseUrls& base_urls, std::string_view signature) {
  const std::string prefix = signature.empty() ? "" : fmt::format("/s/{}", signature);
  const std::string name = percent_encode(clip);
  const std::string folder = fmt::format("{}{}/clips/{}/", base_urls.http, prefix, name);
  return {folder + "video.mp4", folder + "master.m3u8", folder + "manifest.mpd",
          fmt::format("{}{}/{}", base_urls.rtsp, prefix, name), folder + "player.html"};
}

// A fragment is never sent, so it reaches no log.
std::string login_link(const BaseUrls& base_urls, std::string_view token) {
  return fmt::format("{}/#token={}", base_urls.http, percent_encode(token));
}

Expiry expiry_after(std::chrono::microseconds life) {
  return std::chrono::ceil<std::chrono::seconds>(std::chrono::system_clock::now() + life);
}

}  // namespace stripecast::server
