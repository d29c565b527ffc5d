#pragma once

#include <boost/asio/io_context.hpp>
#include <deque>
#include <functional>
#include <list>
#include <string>
#include <string_view>
#include <thread>
#include <vector>

#include "server/net/tcp_stream.hpp"
#include "support/descriptor.hpp"
#include "support/semaphore.hpp"

namespace stripecast::server {

// The network threads. Each has its own io_context, and a connection stays on the one it is given.
class NetworkThreads {
 public:
  using ConnectionHandler = std::function<Task<>(TcpStream stream)>;

  struct Service {
    ConnectionHandler handler;
    std::string_view refusal;  // For a connection too many.
    const Certificate* certificate = nullptr;
    std::vector<asio::ip::address> proxies;  // Whose word on a viewer's address is taken.
  };

  NetworkThreads(std::size_t threads, std::size_t max_connections);
  NetworkThreads(const NetworkThreads&) = delete;
  NetworkThreads& operator=(const NetworkThreads&) = delete;
  ~NetworkThreads();

  // It uses a copy of the listening `socket`. Returns where that listens.
  asio::ip::tcp::endpoint listen(const Descriptor& socket, Service service);
  // Leaves newcomers to any other process that has the sockets. It waits for the threads.
  void stop_listening();
  [[nodiscard]] bool has_connections() const { return connections_.use_count() > 1; }

  // One for each thread.
  [[nodiscard]] std::vector<Executor> executors();
  // Of all that it listens on.
  [[nodiscard]] std::vector<asio::ip::address> addresses() const;
  void start();
  // Ends the threads. The connections are closed when this object ends.
  void stop();

 private:
  // Can drop its tasks before it ends, since they may refer to another thread's context.
  struct Context : asio::io_context {
    Context() : asio::io_context(1) {}
    using asio::io_context::shutdown;
  };

  struct Listener {
    asio::ip::tcp::acceptor acceptor;
    Service service;
  };

  [[nodiscard]] Task<> accept_connections(Listener& listener);
  void assign(asio::ip::tcp::socket socket, const Service& service);

  std::shared_ptr<const void> connections_ = std::make_shared<int>();  // Each holds a copy.
  Semaphore connection_permits_;
  Semaphore refusal_permits_;
  std::deque<Context> contexts_;
  std::list<Listener> listeners_;
  std::vector<std::jthread> threads_;
  std::size_t connections_assigned_ = 0;
};

// As a URL has it. An address that stands for all of the machine's is shown as loopback.
[[nodiscard]] std::string to_authority(const asio::ip::tcp::endpoint& endpoint);

}  // namespace stripecast::server
