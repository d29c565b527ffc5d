#include "server/net/listening_socket.hpp"

#include <fmt/format.h>

#include <boost/asio/io_context.hpp>
#include <boost/asio/ip/tcp.hpp>

#include "support/host_port.hpp"

namespace stripecast::server {

ListeningSocket ListeningSocket::open(const std::string& address, std::string_view flag) try {
  using boost::asio::ip::tcp;
  const HostPort place = parse_host_port(address).value();
  boost::asio::io_context context;
  const auto found =
      tcp::resolver(context).resolve(place.host.empty() ? "0.0.0.0" : place.host,
                                     std::to_string(place.port.value()), tcp::resolver::passive);
  return {address, Descriptor(tcp::acceptor(context, found.begin()->endpoint()).release())};
} catch (const boost::system::system_error& error) {
  throw std::runtime_error(fmt::format("cannot listen on {}: {}; choose another address with {}",
                                       address, error.code().message(), flag));
}

}  // namespace stripecast::server
