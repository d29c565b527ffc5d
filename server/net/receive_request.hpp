#pragma once

#include "server/net/http_message.hpp"
#include "server/net/tcp_stream.hpp"

namespace stripecast::server {

// Throws HttpError for a malformed request. What follows its header stays in `input`.
[[nodiscard]] Task<HttpRequest> receive_http_request(TcpStream& stream, std::string& input);

}  // namespace stripecast::server
