// Conditional and range requests (RFC 9110, 13 and 14).
#pragma once

#include <cstdint>
#include <string>
#include <string_view>

#include "server/net/http_message.hpp"

namespace stripecast::server {

// A name can come to mean another clip, so caches must ask again; a versioned part never changes.
inline constexpr std::string_view kRevalidate = "no-cache";
inline constexpr std::string_view kImmutablePublic = "public, max-age=31536000, immutable";
inline constexpr std::string_view kImmutablePrivate = "private, max-age=31536000, immutable";

struct Representation {
  std::string_view content_type;
  std::uint64_t size = 0;
  std::string etag;  // Strong, with its quotes.
  std::string_view cache_control = kRevalidate;
};

// A response's head, and the bytes of the representation that follow it: perhaps none.
struct RangeResponse {
  HttpHead head;
  std::uint64_t begin = 0;
  std::uint64_t end = 0;
};

// For a GET or a HEAD. Throws HttpError for a failed If-Match or a range past the end.
[[nodiscard]] RangeResponse select_bytes(const HttpRequest& request, const Representation& content);

}  // namespace stripecast::server
