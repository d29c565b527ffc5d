#pragma once

#include <string_view>

#include "support/text.hpp"

namespace stripecast {

// Views into a URL or a request's target, still percent-encoded.
struct Url {
  std::string_view scheme;
  std::string_view authority;
  std::string_view path;
  std::string_view query;

  bool operator==(const Url&) const = default;
};

// Lenient on purpose: players send spaces and other letters unescaped.
constexpr Url split_url(std::string_view text) {
  auto [rest, query] = split_once(text, '?');
  Url url{.query = query};
  if (const std::size_t mark = rest.find("://"); mark < rest.find('/')) {
    url.scheme = rest.substr(0, mark);
    url.authority = split_once(rest.substr(mark + 3), '/').first;
    rest.remove_prefix(mark + 3 + url.authority.size());
  }
  url.path = rest;
  return url;
}

// Such as "https://host:8443".
inline std::string origin_of(std::string_view text) {
  const Url url = split_url(text);
  return std::string(url.scheme).append("://").append(url.authority);
}

// A reference in the document at `base`. Dot segments are left for the server.
inline std::string resolve_url(std::string_view base, std::string_view reference) {
  if (reference.empty()) return std::string(base);
  if (!split_url(reference).scheme.empty()) return std::string(reference);
  const Url url = split_url(base);
  if (reference.starts_with("//")) return std::string(url.scheme).append(":").append(reference);
  std::string_view folder = url.path.empty() ? "/" : url.path.substr(0, url.path.rfind('/') + 1);
  if (reference.starts_with('?')) folder = url.path;
  if (reference.starts_with('/')) folder = "";
  return origin_of(base).append(folder).append(reference);
}

}  // namespace stripecast
