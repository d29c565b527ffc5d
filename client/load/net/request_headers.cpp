#include "client/load/net/request_headers.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "support/encoding.hpp"
#include "support/host_port.hpp"
#include "support/url.hpp"

namespace stripecast::client {
namespace {

std::string host_of(std::string_view url) {
  return to_lower(parse_host_port(split_url(url).authority).value_or(HostPort()).host);
}

bool is_within(std::string_view host, const std::string& domain) {
  return host == domain || host.ends_with("." + domain);
}

}  // namespace

HeaderList RequestHeaders::for_url(std::string_view url) const {
  const bool has_gained_tls =
      uses_tls(url) && !uses_tls(target_.url) && host_of(url) == host_of(target_.url);
  const bool is_own_server = origin_of(url) == origin_of(target_.url) || has_gained_tls;

  HeaderList headers;
  std::vector<std::string> cookies;
  for (const auto& [name, value] : given_) {
    const bool is_cookie = equals_ignoring_case(name, "Cookie");
    const bool is_for_one_server = is_cookie || equals_ignoring_case(name, "Authorization") ||
                                   equals_ignoring_case(name, "Host");
    if (is_for_one_server && !is_own_server) continue;
    if (is_cookie) {
      cookies.push_back(value);
    } else {
      headers.emplace_back(name, value);
    }
  }
  for (const Cookie& cookie : cookies_) {
    if (cookie.is_for(url)) cookies.push_back(cookie.name + "=" + cookie.value);
  }

  const auto add_unless_given = [&headers](std::string_view name, std::string_view value) {
    const auto has_name = [name](auto& each) { return equals_ignoring_case(each.first, name); };
    if (!value.empty() && std::ranges::none_of(headers, has_name))
      headers.emplace_back(name, value);
  };
  if (url.starts_with("http")) add_unless_given("Host", split_url(url).authority);
  add_unless_given("User-Agent", "stripecast-bench");
  if (is_own_server) add_unless_given("Authorization", target_.authorization);
  add_unless_given("Cookie", fmt::to_string(fmt::join(cookies, "; ")));
  return headers;
}

// RFC 6265. A view is short, so a cookie lasts until the server takes it back with Max-Age.
void RequestHeaders::set_cookie(std::string_view url, std::string_view header) {
  constexpr std::size_t kMaxCookies = 100;
  const auto [pair, attributes] = split_once(header, ';');
  const std::string_view path = split_url(url).path;
  Cookie cookie{.name = std::string(trim(split_once(pair, '=').first)),
                .value = std::string(trim(split_once(pair, '=').second)),
                .domain = host_of(url),
                .path = std::string(path.substr(0, path.rfind('/')))};
  bool has_expired = false;
  for (const std::string_view attribute : split(attributes, ';')) {
    const std::string name = to_lower(trim(split_once(attribute, '=').first));
    const std::string_view value = trim(split_once(attribute, '=').second);
    if (name == "path" && value.starts_with('/')) cookie.path = value;
    if (name == "secure") cookie.needs_tls = true;
    if (name == "max-age") has_expired = parse_number<std::int64_t>(value).value_or(1) <= 0;
    if (name == "domain" && !value.empty()) {
      cookie.domain = to_lower(value.substr(value.starts_with('.') ? 1 : 0));
      cookie.covers_subdomains = true;
    }
  }
  if (!is_within(host_of(url), cookie.domain)) return;
  std::erase_if(cookies_, [&cookie](const Cookie& old) {
    return old.name == cookie.name && old.domain == cookie.domain && old.path == cookie.path;
  });
  if (!has_expired && cookies_.size() < kMaxCookies) cookies_.push_back(std::move(cookie));
}

bool RequestHeaders::Cookie::is_for(std::string_view url) const {
  const std::string_view asked = split_url(url).path;
  const bool is_below = asked.starts_with(path) &&
                        (path.ends_with('/') || asked == path || asked[path.size()] == '/');
  return is_below &&
         (covers_subdomains ? is_within(host_of(url), domain) : host_of(url) == domain) &&
         (uses_tls(url) || !needs_tls);
}

std::string follow_redirect(std::string_view url, std::string_view location, int redirects_so_far) {
  constexpr int kMaxRedirects = 10;
  if (redirects_so_far == kMaxRedirects)
    throw std::runtime_error(fmt::format("the server redirects more than {} times", kMaxRedirects));
  std::string next = escape_for_request(resolve_url(url, split_once(location, '#').first));
  if (location.empty() || next.substr(0, 4) != url.substr(0, 4))
    throw std::runtime_error("the server redirects to no URL of this protocol");
  return next;
}

std::string_view advice_for(unsigned status) {
  return status == 401 ? "; give --token, or --header 'Authorization: ...'" : "";
}

}  // namespace stripecast::client
