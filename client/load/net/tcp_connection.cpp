#include "client/load/net/tcp_connection.hpp"

#include <fmt/format.h>
#include <sys/socket.h>

#include <boost/asio/co_spawn.hpp>
#include <boost/asio/redirect_error.hpp>
#include <boost/asio/steady_timer.hpp>
#include <boost/asio/use_awaitable.hpp>
#include <boost/asio/write.hpp>
#include <vector>

#include "support/host_port.hpp"
#include "support/url.hpp"

namespace stripecast::client {
namespace {

using asio::ip::tcp;

// Left to grow, the kernel's buffer would take in many seconds that the viewer has not asked for.
// And all of them together must stay well within the memory that it allows TCP.
constexpr std::size_t kMaxReceiveBuffer = 256 << 10;
constexpr std::size_t kMinReceiveBuffer = 32 << 10;
constexpr std::size_t kAllReceiveBuffers = 256 << 20;
constexpr std::size_t kMaxRead = 256 << 10;

[[noreturn]] void throw_lost(const std::string& cause) {
  throw ConnectionLost("the connection was lost: " + cause);
}

std::size_t received(ssize_t result) {
  if (result > 0) return static_cast<std::size_t>(result);
  if (result == 0) throw ConnectionLost("the server closed the connection");
  if (errno == EAGAIN || errno == EINTR) return 0;
  throw_lost(std::generic_category().message(errno));
}

}  // namespace

Task<> sleep_for(Clock::duration time) {
  const auto executor = co_await asio::this_coro::executor;
  asio::steady_timer timer(executor, time);
  co_await timer.async_wait(asio::use_awaitable);
}

EventLoop::EventLoop(std::chrono::seconds max_silence, std::size_t viewers)
    : max_silence_(max_silence),
      receive_buffer_(std::clamp(kAllReceiveBuffers / std::max<std::size_t>(1, viewers),
                                 kMinReceiveBuffer, kMaxReceiveBuffer)) {}

void EventLoop::run(Task<> task) {
  spawn(cut_off_silent_links());
  asio::co_spawn(context_, std::move(task), [this](const std::exception_ptr& failure) {
    context_.stop();
    if (failure) std::rethrow_exception(failure);
  });
  context_.restart();
  context_.run();
}

void EventLoop::spawn(Task<> task) {
  asio::co_spawn(context_, std::move(task), [](const std::exception_ptr& failure) {
    if (failure) std::rethrow_exception(failure);
  });
}

// One sweep a second is far cheaper than a timer for every wait.
Task<> EventLoop::cut_off_silent_links() {
  for (;;) {
    co_await sleep_for(std::chrono::seconds(1));
    const auto too_early = Clock::now() - max_silence_;
    for (TcpConnection* connection : links_) {
      if (connection->waiting_since_ && *connection->waiting_since_ < too_early)
        connection->close();
    }
  }
}

tcp::endpoint EventLoop::resolve(const std::string& url) {
  const Url parts = split_url(url);
  const std::string origin = fmt::format("{}://{}", parts.scheme, parts.authority);
  if (const auto known = endpoints_.find(origin); known != endpoints_.end()) return known->second;
  const HostPort place = parse_host_port(parts.authority).value();
  boost::system::error_code error;
  const auto found = tcp::resolver(context_).resolve(
      place.host, std::to_string(place.port.value_or(parts.scheme == "rtsp" ? 554 : 80)), error);
  if (error)
    throw std::runtime_error(fmt::format("cannot find {}: {}", place.host, error.message()));
  // "localhost" often has both kinds, and servers listen on IPv4 unless told otherwise.
  const auto ipv4 = std::find_if(found.begin(), found.end(), [](const auto& each) {
    return each.endpoint().address().is_v4();
  });
  return endpoints_[origin] = (ipv4 != found.end() ? ipv4 : found.begin())->endpoint();
}

TcpConnection::TcpConnection(EventLoop& loop)
    : loop_(loop), place_(loop.links_.insert(loop.links_.end(), this)), socket_(loop.context_) {}

TcpConnection::~TcpConnection() { loop_.links_.erase(place_); }

Task<> TcpConnection::connect(std::string url) {
  const tcp::endpoint endpoint = loop_.resolve(url);
  close();
  socket_.open(endpoint.protocol());
  socket_.set_option(tcp::socket::receive_buffer_size(static_cast<int>(loop_.receive_buffer_)));
  socket_.set_option(tcp::no_delay(true));
  boost::system::error_code error;
  waiting_since_ = Clock::now();
  co_await socket_.async_connect(endpoint, asio::redirect_error(asio::use_awaitable, error));
  end_wait(error);
  if (error) {
    throw std::runtime_error(
        fmt::format("cannot reach {}: {}", split_url(url).authority, error.message()));
  }
}

bool TcpConnection::is_quiet() {
  char byte = 0;
  return ::recv(socket_.native_handle(), &byte, 1, MSG_DONTWAIT | MSG_PEEK) < 0 && errno == EAGAIN;
}

void TcpConnection::close() { socket_ = tcp::socket(socket_.get_executor()); }

Task<> TcpConnection::send(std::string bytes) {
  boost::system::error_code error;
  waiting_since_ = Clock::now();
  co_await asio::async_write(socket_, asio::buffer(bytes),
                             asio::redirect_error(asio::use_awaitable, error));
  end_wait(error);
  if (error) throw_lost(error.message());
}

void TcpConnection::try_send(std::string_view bytes) {
  ::send(socket_.native_handle(), bytes.data(), bytes.size(), MSG_DONTWAIT | MSG_NOSIGNAL);
}

Task<> TcpConnection::wait_readable() {
  boost::system::error_code error;
  waiting_since_ = Clock::now();
  co_await socket_.async_wait(tcp::socket::wait_read,
                              asio::redirect_error(asio::use_awaitable, error));
  end_wait(error);
  if (error) throw_lost(error.message());
}

std::size_t TcpConnection::read(std::string& input, std::size_t maximum) {
  static thread_local std::vector<char> buffer(kMaxRead);
  const std::size_t size = received(::recv(socket_.native_handle(), buffer.data(),
                                           std::min(maximum, buffer.size()), MSG_DONTWAIT));
  input.append(buffer.data(), size);
  return size;
}

std::size_t TcpConnection::discard(std::size_t maximum) {
  return received(::recv(socket_.native_handle(), nullptr, maximum, MSG_DONTWAIT | MSG_TRUNC));
}

void TcpConnection::end_wait(boost::system::error_code error) {
  waiting_since_.reset();
  if (error == asio::error::operation_aborted) {
    throw std::runtime_error(
        fmt::format("the server was silent for {} s", loop_.max_silence().count()));
  }
}

}  // namespace stripecast::client
