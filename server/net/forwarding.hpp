#pragma once

#include <boost/asio/ip/address.hpp>
#include <optional>
#include <span>
#include <string>
#include <string_view>

#include "server/net/http_message.hpp"

namespace stripecast::server {

// A socket for both kinds shows IPv4 addresses as IPv6 ones.
[[nodiscard]] boost::asio::ip::address plain_address(const boost::asio::ip::address& address);

// Who has made a request, and under what URL.
struct RequestSource {
  boost::asio::ip::address address;
  bool is_secure = false;
  std::string host;       // Perhaps with a port. Empty if the request names none.
  std::string base_path;  // Empty, or such as "/video".

  bool operator==(const RequestSource&) const = default;
};

// Without a slash at its end. Its letters need no escaping in a URL, a page or a cookie.
[[nodiscard]] std::optional<std::string> parse_base_path(std::string_view text);

// For a request from one of the `proxies`: puts what its Forwarded or X-Forwarded-* headers say in
// place of what the connection shows. Throws an HttpError if they are malformed.
[[nodiscard]] RequestSource read_forwarding(const HttpRequest& request, RequestSource source,
                                            std::span<const boost::asio::ip::address> proxies);

}  // namespace stripecast::server
