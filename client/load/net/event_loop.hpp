#pragma once

#include <boost/asio/awaitable.hpp>
#include <boost/asio/io_context.hpp>
#include <boost/asio/ip/tcp.hpp>
#include <chrono>
#include <functional>
#include <list>
#include <map>
#include <string>
#include <utility>
#include <vector>

#include "client/load/net/tls.hpp"
#include "client/workload/play_buffer.hpp"

namespace stripecast::client {

namespace asio = boost::asio;

template <typename Result = void>
using Task = asio::awaitable<Result>;

[[nodiscard]] Task<> sleep_for(Clock::duration time);

using HeaderList = std::vector<std::pair<std::string, std::string>>;

// What all the connections of a load test have in common.
struct ConnectionSettings {
  TlsContext tls;
  HeaderList headers;
  std::chrono::seconds max_silence{30};
};

// One thread's viewers run on it.
class EventLoop {
 public:
  // `viewers` are those of all threads.
  explicit EventLoop(const ConnectionSettings& settings, std::size_t viewers = 1);
  EventLoop(const EventLoop&) = delete;
  EventLoop& operator=(const EventLoop&) = delete;
  ~EventLoop() { abandon_tasks(); }

  // Runs a task to its end, and throws what it throws. Tasks that it spawned stay where they are.
  void run(Task<> task);
  void spawn(Task<> task);
  // Ends all tasks, unwinding their frames.
  void abandon_tasks() { context_.shutdown(); }

  [[nodiscard]] const ConnectionSettings& settings() const { return settings_; }
  [[nodiscard]] asio::io_context& context() { return context_; }
  [[nodiscard]] std::size_t receive_buffer() const { return receive_buffer_; }
  [[nodiscard]] asio::ip::tcp::endpoint resolve(const std::string& url);

  // Each is called once a second, which is far cheaper than a timer for every wait.
  using Checks = std::list<std::function<void()>>;
  [[nodiscard]] Checks& checks() { return checks_; }

 private:
  struct Context : asio::io_context {
    Context() : asio::io_context(BOOST_ASIO_CONCURRENCY_HINT_UNSAFE_IO) {}
    using asio::io_context::shutdown;
  };

  [[nodiscard]] Task<> run_checks();

  const ConnectionSettings& settings_;
  std::size_t receive_buffer_;
  Checks checks_;
  std::map<std::string, asio::ip::tcp::endpoint> endpoints_;
  Context context_;
};

[[nodiscard]] inline bool uses_tls(std::string_view url) {
  return url.starts_with("https:") || url.starts_with("rtsps:");
}

}  // namespace stripecast::client
