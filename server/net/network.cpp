#include "server/net/network.hpp"

#include <fmt/format.h>
#include <pthread.h>
#include <spdlog/spdlog.h>

#include <boost/asio/executor_work_guard.hpp>
#include <boost/asio/redirect_error.hpp>
#include <boost/asio/use_awaitable.hpp>

#include "media/text/host_port.hpp"

namespace stripecast::server {
namespace {

using asio::ip::tcp;

constexpr std::chrono::milliseconds kPauseAfterFailedAccept{100};

Task<> serve(Network::ConnectionHandler handler, tcp::socket socket) {
  Stream stream(std::move(socket));
  co_await handler(std::move(stream));
}

}  // namespace

Network::Network(std::size_t threads) : contexts_(threads) {}

Network::~Network() {
  stop();
  listeners_.clear();
  for (Context& context : contexts_) context.shutdown();
}

tcp::endpoint Network::listen(const std::string& address, std::string_view flag,
                              ConnectionHandler handler) try {
  const media::HostPort place = media::parse_host_port(address).value();
  tcp::resolver resolver(contexts_.front());
  const auto found = resolver.resolve(place.host.empty() ? "0.0.0.0" : place.host,
                                      std::to_string(place.port.value()), tcp::resolver::passive);
  Listener& listener = listeners_.emplace_back(
      Listener{tcp::acceptor(contexts_.front(), found.begin()->endpoint()), std::move(handler)});
  spawn(contexts_.front().get_executor(), accept_connections(listener));
  return listener.acceptor.local_endpoint();
} catch (const boost::system::system_error& error) {
  throw std::runtime_error(fmt::format("cannot listen on {}: {}; choose another address with {}",
                                       address, error.code().message(), flag));
}

void Network::start() {
  for (Context& context : contexts_) {
    threads_.emplace_back([&context] {
      ::pthread_setname_np(::pthread_self(), "network");
      const auto keep_running = asio::make_work_guard(context.get_executor());
      context.run();
    });
  }
}

void Network::stop() {
  for (Context& context : contexts_) context.stop();
  threads_.clear();
}

Task<> Network::accept_connections(Listener& listener) {
  for (bool is_failing = false;;) {
    const Executor executor = contexts_[connections_dealt_++ % contexts_.size()].get_executor();
    tcp::socket socket(executor);
    boost::system::error_code error;
    co_await listener.acceptor.async_accept(socket,
                                            asio::redirect_error(asio::use_awaitable, error));
    if (error) {
      // Out of descriptors, most likely. Those who are connected play on.
      if (!is_failing) spdlog::warn("cannot accept connections for now: {}", error.message());
      co_await sleep_for(kPauseAfterFailedAccept);
    } else {
      spawn(executor, serve(listener.handler, std::move(socket)));
    }
    is_failing = error.failed();
  }
}

std::string to_authority(const tcp::endpoint& endpoint) {
  const asio::ip::address address = endpoint.address();
  if (address.is_unspecified()) return fmt::format("127.0.0.1:{}", endpoint.port());
  return media::print_host_port({address.to_string(), endpoint.port()});
}

}  // namespace stripecast::server
