#include "server/net/network_threads.hpp"

#include <fcntl.h>
#include <fmt/format.h>
#include <pthread.h>
#include <spdlog/spdlog.h>

#include <boost/asio/executor_work_guard.hpp>
#include <boost/asio/post.hpp>
#include <boost/asio/redirect_error.hpp>
#include <boost/asio/use_awaitable.hpp>
#include <future>

#include "support/host_port.hpp"

namespace stripecast::server {
namespace {

using asio::ip::tcp;

constexpr std::chrono::milliseconds kPauseAfterFailedAccept{100};
constexpr int kMaxAcceptsAtOnce = 128;

// Past the limit, this many are given time to read why. The rest are closed at once.
constexpr std::size_t kMaxBeingRefused = 32;

Task<> serve(NetworkThreads::Service service, tcp::socket socket, Semaphore::Permit permit,
             bool is_refused, std::shared_ptr<const void> /*counted*/) {
  TcpStream stream(std::move(socket), std::move(permit));
  if (std::ranges::count(service.proxies, plain_address(stream.peer())) > 0)
    co_await stream.read_proxy_line();
  if (service.certificate != nullptr) co_await stream.handshake(*service.certificate);
  if (is_refused) {
    co_await stream.send(service.refusal);
    co_await stream.finish();
  } else {
    co_await service.handler(std::move(stream));
  }
}

}  // namespace

NetworkThreads::NetworkThreads(std::size_t threads, std::size_t max_connections)
    : connection_permits_(max_connections),
      refusal_permits_(kMaxBeingRefused),
      contexts_(threads) {}

NetworkThreads::~NetworkThreads() {
  stop();
  listeners_.clear();
  for (Context& context : contexts_) context.shutdown();
}

tcp::endpoint NetworkThreads::listen(const Descriptor& socket, Service service) {
  tcp::endpoint place;
  auto size = static_cast<socklen_t>(place.capacity());
  ::getsockname(socket.get(), place.data(), &size);
  Listener& listener = listeners_.emplace_back(Listener{
      tcp::acceptor(contexts_.front(), place.protocol(), ::fcntl(socket.get(), F_DUPFD_CLOEXEC, 0)),
      std::move(service)});
  spawn(contexts_.front().get_executor(), accept_connections(listener));
  return place;
}

void NetworkThreads::stop_listening() {
  std::promise<void> closed;
  asio::post(contexts_.front(), [&] {
    for (Listener& listener : listeners_) listener.acceptor.close();
    closed.set_value();
  });
  closed.get_future().wait();
}

std::vector<Executor> NetworkThreads::executors() {
  std::vector<Executor> executors;
  executors.reserve(contexts_.size());
  for (Context& context : contexts_) executors.emplace_back(context.get_executor());
  return executors;
}

std::vector<asio::ip::address> NetworkThreads::addresses() const {
  std::vector<asio::ip::address> addresses;
  for (const Listener& listener : listeners_)
    addresses.push_back(listener.acceptor.local_endpoint().address());
  return addresses;
}

void NetworkThreads::start() {
  for (Context& context : contexts_) {
    threads_.emplace_back([&context] {
      ::pthread_setname_np(::pthread_self(), "network");
      const auto keep_running = asio::make_work_guard(context.get_executor());
      context.run();
    });
  }
}

void NetworkThreads::stop() {
  for (Context& context : contexts_) context.stop();
  threads_.clear();
}

// In batches, or a busy thread would take only one newcomer for each turn of all its viewers.
Task<> NetworkThreads::accept_connections(Listener& listener) {
  listener.acceptor.non_blocking(true);
  for (bool is_failing = false;;) {
    boost::system::error_code error;
    co_await listener.acceptor.async_wait(tcp::acceptor::wait_read,
                                          asio::redirect_error(asio::use_awaitable, error));
    if (!listener.acceptor.is_open()) co_return;
    for (int count = 0; count < kMaxAcceptsAtOnce && !error; ++count) {
      tcp::socket socket(contexts_[connections_assigned_ % contexts_.size()]);
      listener.acceptor.accept(socket, error);
      if (!error) assign(std::move(socket), listener.service);
    }
    const bool has_failed = error && error != asio::error::would_block;
    // Out of descriptors, most likely. Those who are connected play on.
    if (has_failed && !is_failing)
      spdlog::warn("cannot accept connections for now: {}", error.message());
    if (has_failed) co_await sleep_for(kPauseAfterFailedAccept);
    is_failing = has_failed;
  }
}

void NetworkThreads::assign(tcp::socket socket, const Service& service) {
  const Executor executor = contexts_[connections_assigned_++ % contexts_.size()].get_executor();
  if (auto permit = connection_permits_.try_acquire()) {
    spawn(executor, serve(service, std::move(socket), std::move(permit), false, connections_));
  } else if (auto refusal_permit = refusal_permits_.try_acquire()) {
    spawn(executor,
          serve(service, std::move(socket), std::move(refusal_permit), true, connections_));
  } else if (service.certificate == nullptr) {
    boost::system::error_code gone;
    socket.send(asio::buffer(service.refusal), 0, gone);
  }
}

std::string to_authority(const tcp::endpoint& endpoint) {
  const asio::ip::address address = endpoint.address();
  if (address.is_unspecified()) return fmt::format("127.0.0.1:{}", endpoint.port());
  return print_host_port({address.to_string(), endpoint.port()});
}

}  // namespace stripecast::server
