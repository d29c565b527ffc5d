// RTSP through HTTP, as QuickTime introduced it: a GET whose response carries all that the server
// says, and POSTs whose bodies carry the player's requests in base64. A cookie pairs them.
#pragma once

#include <memory>
#include <string>
#include <string_view>

#include "server/net/http_message.hpp"
#include "server/net/tcp_stream.hpp"

namespace stripecast::server {

class RtspConnection;

inline constexpr std::string_view kTunnelCookieHeader = "x-sessioncookie";

inline constexpr std::string_view kTunnelOpened =
    "HTTP/1.0 200 OK\r\nServer: stripecast\r\nConnection: close\r\nCache-Control: no-store\r\n"
    "Pragma: no-cache\r\nContent-Type: application/x-rtsp-tunnelled\r\n\r\n";

inline constexpr std::string_view kNotATunnel =
    "HTTP/1.0 400 Bad Request\r\nContent-Type: text/plain\r\n\r\n"
    "this port is for RTSP; HTTP is at the address that --http sets\n";

[[nodiscard]] bool is_tunnel_request(const HttpRequest& request);

// Takes as much off `encoded` as can be decoded. Throws Cancelled if it is not base64.
[[nodiscard]] std::string take_tunnel_bytes(std::string& encoded);

// Passes the body of a POST on to the connection that the GET made, until either ends.
[[nodiscard]] Task<> relay_tunnel_input(TcpStream& stream, std::string input,
                                        std::weak_ptr<RtspConnection> output);

}  // namespace stripecast::server
