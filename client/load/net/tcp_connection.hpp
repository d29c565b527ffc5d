#pragma once

#include <optional>
#include <span>
#include <stdexcept>
#include <string>

#include "client/load/net/event_loop.hpp"

namespace stripecast::client {

// The server said that it has no room. Anything else that is thrown at a viewer is an error.
class RefusedByServer : public std::runtime_error {
 public:
  RefusedByServer() : std::runtime_error("the server has no room") {}
};

class ConnectionLost : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

class ConnectionClosed : public ConnectionLost {
 public:
  ConnectionClosed() : ConnectionLost("the server closed the connection") {}
};

// With or without TLS. Every call throws if it is lost, or stays silent for too long.
class TcpConnection {
 public:
  explicit TcpConnection(EventLoop& loop);
  TcpConnection(const TcpConnection&) = delete;
  TcpConnection& operator=(const TcpConnection&) = delete;
  ~TcpConnection();

  // To the host of a URL, in place of any earlier connection.
  [[nodiscard]] Task<> connect(std::string url);
  // Open, with nothing to read: not even its end.
  [[nodiscard]] bool is_quiet();
  [[nodiscard]] asio::ip::address local_address() const {
    return socket_.local_endpoint().address();
  }

  [[nodiscard]] Task<> send(std::string bytes);
  // Neither waits nor throws.
  void try_send(std::string_view bytes);

  [[nodiscard]] Task<> wait_readable();
  // These take what has come, up to `maximum`, without waiting. Without TLS, discarding costs no
  // copy.
  std::size_t read(std::string& input, std::size_t maximum);
  [[nodiscard]] std::size_t discard(std::size_t maximum);

 private:
  void close();
  [[nodiscard]] Task<> wait_for(asio::socket_base::wait_type event);
  [[nodiscard]] Task<> wait_as_wanted(TlsSession::State state);
  [[nodiscard]] std::span<char> read_some(std::size_t maximum);
  void end_wait(boost::system::error_code error);

  EventLoop& loop_;
  EventLoop::Checks::iterator silence_check_;
  asio::ip::tcp::socket socket_;
  std::optional<TlsSession> tls_;
  std::optional<Clock::time_point> waiting_since_;
};

}  // namespace stripecast::client
