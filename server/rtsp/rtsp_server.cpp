#include "server/rtsp/rtsp_server.hpp"

#include <spdlog/spdlog.h>

#include "server/net/limits.hpp"
#include "server/net/receive_request.hpp"
#include "server/rtsp/connection.hpp"
#include "server/rtsp/delivery/udp_ports.hpp"
#include "server/rtsp/refusal.hpp"
#include "server/rtsp/tunnel.hpp"

namespace stripecast::server {
namespace {

Task<std::optional<HttpRequest>> receive_tunnel_request(TcpStream& stream, std::string& input) {
  try {
    HttpRequest request = co_await receive_http_request(stream, input);
    if (is_tunnel_request(request)) co_return std::move(request);
  } catch (const HttpError& error) {
    spdlog::debug("{}", error.what());
  }
  co_return std::nullopt;
}

}  // namespace

Task<> RtspServer::serve(TcpStream stream) {
  std::string input;
  const auto deadline = Clock::now() + kMaxIdle;
  while (input.size() < std::string_view("POST ").size()) {
    co_await stream.receive_in_time(input, deadline);
  }
  if (!input.starts_with("GET ") && !input.starts_with("POST ")) {
    const auto connection = std::make_shared<RtspConnection>(*this, std::move(stream));
    co_await connection->serve(std::move(input));
    co_return;
  }
  std::optional<HttpRequest> request = co_await receive_tunnel_request(stream, input);
  if (request) {
    co_await serve_tunnel(std::move(stream), std::move(*request), std::move(input));
    co_return;
  }
  co_await stream.send(kNotATunnel);
  co_await stream.finish();
}

Task<> RtspServer::serve_tunnel(TcpStream stream, HttpRequest request, std::string input) {
  // With the address, so that nobody else can speak into a tunnel by guessing its cookie.
  const TunnelKey key(stream.peer(), request.header(kTunnelCookieHeader).value());
  std::unique_lock lock(mutex_);
  std::erase_if(tunnels_, [](const auto& tunnel) { return tunnel.second.expired(); });
  if (request.method == "POST") {
    const auto found = tunnels_.find(key);
    if (found == tunnels_.end()) co_return;
    const std::weak_ptr<RtspConnection> output = found->second;
    lock.unlock();
    co_await relay_tunnel_input(stream, std::move(input), output);
    co_return;
  }
  const auto connection = std::make_shared<RtspConnection>(*this, std::move(stream));
  tunnels_[key] = connection;
  lock.unlock();
  co_await connection->serve_as_tunnel();
}

std::shared_ptr<Session> RtspServer::open_session(const TcpStream& stream,
                                                  std::shared_ptr<const Clip> clip) {
  auto session = std::make_shared<Session>(stream.executor(), context_, std::move(clip),
                                           stream.peer().to_string());
  {
    const std::scoped_lock lock(mutex_);
    if (sessions_.size() >= max_sessions_) throw RtspRefusal(media::RtspStatus::kUnavailable);
    sessions_.emplace(session->id(), session);
  }
  spawn(stream.executor(), keep_session(session));
  return session;
}

Task<> RtspServer::keep_session(std::shared_ptr<Session> session) {
  co_await session->expire_when_idle();
  const std::scoped_lock lock(mutex_);
  sessions_.erase(session->id());
}

std::shared_ptr<Session> RtspServer::find_session(std::string_view id) {
  const std::scoped_lock lock(mutex_);
  const auto found = sessions_.find(id);
  return found == sessions_.end() ? nullptr : owned_by_its_thread(found->second.lock());
}

std::shared_ptr<UdpPorts> RtspServer::udp_ports(const TcpStream& stream) {
  const std::scoped_lock lock(mutex_);
  std::weak_ptr<UdpPorts>& known = udp_ports_[{std::this_thread::get_id(), stream.local()}];
  std::shared_ptr<UdpPorts> ports = known.lock();
  if (!ports)
    known = ports = UdpPorts::open(stream.executor(), stream.local(), context_.views().metrics());
  return ports;
}

}  // namespace stripecast::server
