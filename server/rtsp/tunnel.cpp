#include "server/rtsp/tunnel.hpp"

#include "server/net/limits.hpp"
#include "server/rtsp/connection.hpp"
#include "support/encoding.hpp"

namespace stripecast::server {

bool is_tunnel_request(const HttpRequest& request) {
  return request.header(kTunnelCookieHeader) &&
         (request.method == "GET" || request.method == "POST");
}

std::string take_tunnel_bytes(std::string& encoded) {
  constexpr std::size_t kGroup = 4;
  std::erase_if(encoded, [](char each) { return each == '\r' || each == '\n' || each == ' '; });
  std::string decoded;
  std::string_view rest = encoded;
  // A group at a time, since each request is encoded on its own and may end in padding.
  for (; rest.size() >= kGroup; rest.remove_prefix(kGroup)) {
    const auto bytes = from_base64(rest.substr(0, kGroup));
    if (!bytes) throw Cancelled();
    decoded += *bytes;
  }
  encoded = std::string(rest);
  return decoded;
}

Task<> relay_tunnel_input(TcpStream& stream, std::string input,
                          std::weak_ptr<RtspConnection> output) {
  for (;;) {
    {
      const auto connection = owned_by_its_thread(output.lock());
      if (!connection) co_return;
      Task<> handling = connection->take_tunnelled(take_tunnel_bytes(input));
      co_await run_on(connection->executor(), std::move(handling));
    }
    co_await stream.receive(input, Clock::now() + kMaxIdle);
  }
}

}  // namespace stripecast::server
