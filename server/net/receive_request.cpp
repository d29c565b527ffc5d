#include "server/net/receive_request.hpp"

#include "server/net/limits.hpp"

namespace stripecast::server {

Task<HttpRequest> receive_http_request(TcpStream& stream, std::string& input) {
  const auto deadline = Clock::now() + kMaxIdle;
  for (;;) {
    if (auto request = take_http_request(input)) co_return std::move(*request);
    co_await stream.receive_in_time(input, deadline);
  }
}

}  // namespace stripecast::server
