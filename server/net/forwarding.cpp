#include "server/net/forwarding.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <vector>

#include "support/host_port.hpp"
#include "support/text.hpp"

namespace stripecast::server {
namespace {

using boost::asio::ip::address;

// What one proxy says of the request that it got.
struct Hop {
  std::string_view client;
  std::string_view scheme;
  std::string_view host;
};

// Of all the fields with that name, in order.
std::vector<std::string_view> list_items(const HttpRequest& request, std::string_view name) {
  std::vector<std::string_view> items;
  for (const auto& [each, value] : request.headers) {
    if (equals_ignoring_case(each, name))
      std::ranges::copy(split(value, ','), std::back_inserter(items));
  }
  return items;
}

std::string_view last_item(const HttpRequest& request, std::string_view name) {
  const std::vector<std::string_view> items = list_items(request, name);
  return items.empty() ? "" : items.back();
}

// RFC 7239. Quotes are not followed, or a client's open quote would swallow what its proxy appends.
Hop parse_hop(std::string_view element) {
  Hop hop;
  for (const std::string_view pair : split(element, ';')) {
    auto [name, value] = split_once(pair, '=');
    if (value.size() >= 2 && value.front() == '"' && value.back() == '"')
      value = value.substr(1, value.size() - 2);
    if (equals_ignoring_case(name, "for")) hop.client = value;
    if (equals_ignoring_case(name, "proto")) hop.scheme = value;
    if (equals_ignoring_case(name, "host")) hop.host = value;
  }
  return hop;
}

// Most proxies write X-Forwarded-For and let a client's own Forwarded through, so that comes first.
std::vector<Hop> hops_of(const HttpRequest& request) {
  std::vector<Hop> hops;
  for (const std::string_view client : list_items(request, "X-Forwarded-For"))
    hops.push_back({client});
  if (hops.empty())
    std::ranges::transform(list_items(request, "Forwarded"), std::back_inserter(hops), parse_hop);
  return hops;
}

// Empty for "unknown", or a name that hides it.
std::optional<address> parse_client(std::string_view text) {
  const bool is_bare = !text.starts_with('[') && std::ranges::count(text, ':') != 1;
  const auto place = is_bare ? HostPort{std::string(text)} : parse_host_port(text);
  boost::system::error_code malformed;
  const address client = boost::asio::ip::make_address(place ? place->host : "", malformed);
  return malformed ? std::nullopt : std::optional(plain_address(client));
}

bool has_only_alphanumerics_and(std::string_view others, std::string_view text) {
  return std::ranges::all_of(text, [others](char each) {
    return std::isalnum(static_cast<unsigned char>(each)) != 0 ||
           others.find(each) != std::string_view::npos;
  });
}

[[noreturn]] void refuse_forwarded(std::string_view what, std::string_view value) {
  throw HttpError(HttpStatus::kBadRequest,
                  fmt::format("the proxy gives {:?} as the {}", value, what));
}

}  // namespace

address plain_address(const address& address) {
  if (!address.is_v6() || !address.to_v6().is_v4_mapped()) return address;
  return boost::asio::ip::make_address_v4(boost::asio::ip::v4_mapped, address.to_v6());
}

std::optional<std::string> parse_base_path(std::string_view text) {
  const std::string folder = std::string(text) + (text.ends_with('/') ? "" : "/");
  const auto has = [&folder](std::string_view part) {
    return folder.find(part) != std::string::npos;
  };
  if (!folder.starts_with('/') || !has_only_alphanumerics_and("/-._~", folder) || has("//") ||
      has("/./") || has("/../"))
    return std::nullopt;
  return folder.substr(0, folder.size() - 1);
}

RequestSource read_forwarding(const HttpRequest& request, RequestSource source,
                              std::span<const address> proxies) {
  Hop first{.scheme = last_item(request, "X-Forwarded-Proto"),
            .host = last_item(request, "X-Forwarded-Host")};
  // What stands before the last address that is not a proxy's is only that client's word.
  for (std::vector<Hop> hops = hops_of(request); !hops.empty(); hops.pop_back()) {
    const Hop& hop = hops.back();
    if (!hop.scheme.empty()) first.scheme = hop.scheme;
    if (!hop.host.empty()) first.host = hop.host;
    const std::optional<address> client = parse_client(hop.client);
    if (client) source.address = *client;
    if (!client || std::ranges::count(proxies, *client) == 0) break;
  }
  if (!first.scheme.empty()) {
    source.is_secure = equals_ignoring_case(first.scheme, "https");
    if (!source.is_secure && !equals_ignoring_case(first.scheme, "http"))
      refuse_forwarded("scheme", first.scheme);
  }
  if (!first.host.empty()) {
    if (!parse_host_port(first.host) || !has_only_alphanumerics_and("-._:[]", first.host))
      refuse_forwarded("host", first.host);
    source.host = first.host;
  }
  if (const std::string_view prefix = last_item(request, "X-Forwarded-Prefix"); !prefix.empty()) {
    const std::optional<std::string> base_path = parse_base_path(prefix);
    if (!base_path) refuse_forwarded("prefix", prefix);
    source.base_path = *base_path;
  }
  return source;
}

}  // namespace stripecast::server
