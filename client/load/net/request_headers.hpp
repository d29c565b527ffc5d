#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "client/load/net/event_loop.hpp"

namespace stripecast::client {

// A URL that the user has named, or one that its server has listed.
struct Target {
  std::string url;
  std::string authorization;  // The value of that header, or empty.
};

// The headers that one view adds to its requests: the user's, and the cookies that it was given.
class RequestHeaders {
 public:
  RequestHeaders(const HeaderList& given, const Target& target) : given_(given), target_(target) {}

  // Credentials go only to the target's own server, wherever a redirect or a playlist leads.
  [[nodiscard]] HeaderList for_url(std::string_view url) const;
  // The value of a Set-Cookie header in the response to `url`.
  void set_cookie(std::string_view url, std::string_view header);

 private:
  struct Cookie {
    std::string name;
    std::string value;
    std::string domain;
    bool covers_subdomains = false;
    std::string path;
    bool needs_tls = false;

    [[nodiscard]] bool is_for(std::string_view url) const;
  };

  const HeaderList& given_;
  const Target& target_;
  std::vector<Cookie> cookies_;
};

// Where a response to `url` with that Location leads. Throws if that is nowhere, or one too many.
[[nodiscard]] std::string follow_redirect(std::string_view url, std::string_view location,
                                          int redirects_so_far);

// What a user can do about a status of HTTP or RTSP, after a semicolon. Usually nothing.
[[nodiscard]] std::string_view advice_for(unsigned status);

}  // namespace stripecast::client
