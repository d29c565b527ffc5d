#pragma once

#include <string>

#include "server/access/token_keys.hpp"

namespace stripecast::server {

inline constexpr std::chrono::hours kDefaultLinkLife{24};

// Each is a scheme and an authority, such as "https://films.example:8443".
struct BaseUrls {
  std::string http;
  std::string rtsp;
};

struct Links {
  std::string mp4;
  std::string hls;
  std::string dash;
  std::string rtsp;
  std::string page;
};

// They are plain if `signature` is empty.
[[nodiscard]] Links links_to(std::string_view clip, const BaseUrls& base_urls,
                             std::string_view signature = {});
[[nodiscard]] std::string login_link(const BaseUrls& base_urls, std::string_view token);
[[nodiscard]] Expiry expiry_after(std::chrono::microseconds life);

}  // namespace stripecast::server
