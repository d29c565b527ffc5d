#pragma once

#include <boost/asio/awaitable.hpp>
#include <boost/asio/io_context.hpp>
#include <boost/asio/ip/tcp.hpp>
#include <chrono>
#include <cstdint>
#include <list>
#include <map>
#include <optional>
#include <stdexcept>
#include <string>
#include <string_view>

#include "client/load/load_settings.hpp"
#include "client/load/play_buffer.hpp"

namespace stripecast::client {

namespace asio = boost::asio;

template <typename Result = void>
using Task = asio::awaitable<Result>;

// The server said that it has no room. Anything else that is thrown at a viewer is an error.
class RefusedByServer : public std::runtime_error {
 public:
  RefusedByServer() : std::runtime_error("the server has no room") {}
};

class ConnectionLost : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

[[nodiscard]] Task<> sleep_for(Clock::duration time);

class TcpConnection;

// The one thread on which all viewers run.
class EventLoop {
 public:
  explicit EventLoop(std::chrono::seconds max_silence = kMaxSilence, std::size_t viewers = 1);

  [[nodiscard]] std::chrono::seconds max_silence() const { return max_silence_; }
  // Runs a task to its end, and throws what it throws. Tasks that it spawned stay where they are.
  void run(Task<> task);
  void spawn(Task<> task);
  // Ends all tasks, unwinding their frames.
  void abandon_tasks() { context_.shutdown(); }
  ~EventLoop() { abandon_tasks(); }

 private:
  friend class TcpConnection;

  struct Context : asio::io_context {
    Context() : asio::io_context(BOOST_ASIO_CONCURRENCY_HINT_UNSAFE_IO) {}
    using asio::io_context::shutdown;
  };

  [[nodiscard]] Task<> cut_off_silent_links();
  [[nodiscard]] asio::ip::tcp::endpoint resolve(const std::string& url);

  std::chrono::seconds max_silence_;
  std::size_t receive_buffer_;
  std::list<TcpConnection*> links_;
  std::map<std::string, asio::ip::tcp::endpoint> endpoints_;
  Context context_;
};

// A TCP connection. Every call throws if it is lost, or stays silent for too long.
class TcpConnection {
 public:
  explicit TcpConnection(EventLoop& loop);
  TcpConnection(const TcpConnection&) = delete;
  TcpConnection& operator=(const TcpConnection&) = delete;
  ~TcpConnection();

  // To the host of an http or rtsp URL, in place of any earlier connection.
  [[nodiscard]] Task<> connect(std::string url);
  // Open, with nothing to read: not even its end.
  [[nodiscard]] bool is_quiet();
  [[nodiscard]] asio::ip::address local_address() const {
    return socket_.local_endpoint().address();
  }
  void close();

  [[nodiscard]] Task<> send(std::string bytes);
  // Neither waits nor throws.
  void try_send(std::string_view bytes);
  [[nodiscard]] Task<> wait_readable();
  // These take what has come, up to `maximum`, without waiting. Discarding costs no copy.
  std::size_t read(std::string& input, std::size_t maximum);
  [[nodiscard]] std::size_t discard(std::size_t maximum);

 private:
  friend class EventLoop;

  void end_wait(boost::system::error_code error);

  EventLoop& loop_;
  std::list<TcpConnection*>::iterator place_;
  asio::ip::tcp::socket socket_;
  std::optional<Clock::time_point> waiting_since_;
};

}  // namespace stripecast::client
