#include "client/load/net/link.hpp"

#include <fmt/format.h>
#include <sys/socket.h>

#include <boost/asio/co_spawn.hpp>
#include <boost/asio/redirect_error.hpp>
#include <boost/asio/steady_timer.hpp>
#include <boost/asio/use_awaitable.hpp>
#include <boost/asio/write.hpp>
#include <vector>

#include "media/text/host_port.hpp"
#include "media/text/url.hpp"

namespace stripecast::client {
namespace {

using asio::ip::tcp;

// Left to grow, the kernel's buffer would take in many seconds that the viewer has not asked for.
// And all of them together must stay well within the memory that it allows TCP.
constexpr std::size_t kLargestReceiveBuffer = 256 << 10;
constexpr std::size_t kSmallestReceiveBuffer = 32 << 10;
constexpr std::size_t kAllReceiveBuffers = 256 << 20;
constexpr std::size_t kLargestRead = 256 << 10;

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

Loop::Loop(std::chrono::seconds longest_silence, std::size_t viewers)
    : longest_silence_(longest_silence),
      receive_buffer_(std::clamp(kAllReceiveBuffers / std::max<std::size_t>(1, viewers),
                                 kSmallestReceiveBuffer, kLargestReceiveBuffer)) {}

void Loop::run(Task<> task) {
  spawn(cut_off_silent_links());
  asio::co_spawn(context_, std::move(task), [this](const std::exception_ptr& failure) {
    context_.stop();
    if (failure) std::rethrow_exception(failure);
  });
  context_.restart();
  context_.run();
}

void Loop::spawn(Task<> task) {
  asio::co_spawn(context_, std::move(task), [](const std::exception_ptr& failure) {
    if (failure) std::rethrow_exception(failure);
  });
}

// One sweep a second is far cheaper than a timer for every wait.
Task<> Loop::cut_off_silent_links() {
  for (;;) {
    co_await sleep_for(std::chrono::seconds(1));
    const auto too_early = Clock::now() - longest_silence_;
    for (Link* link : links_) {
      if (link->waiting_since_ && *link->waiting_since_ < too_early) link->close();
    }
  }
}

tcp::endpoint Loop::resolve(const std::string& url) {
  const media::Url parts = media::split_url(url);
  const std::string origin = fmt::format("{}://{}", parts.scheme, parts.authority);
  if (const auto known = endpoints_.find(origin); known != endpoints_.end()) return known->second;
  const media::HostPort place = media::parse_host_port(parts.authority).value();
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

Link::Link(Loop& loop)
    : loop_(loop), place_(loop.links_.insert(loop.links_.end(), this)), socket_(loop.context_) {}

Link::~Link() { loop_.links_.erase(place_); }

Task<> Link::connect(std::string url) {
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
        fmt::format("cannot reach {}: {}", media::split_url(url).authority, error.message()));
  }
}

bool Link::is_quiet() {
  char byte = 0;
  return ::recv(socket_.native_handle(), &byte, 1, MSG_DONTWAIT | MSG_PEEK) < 0 && errno == EAGAIN;
}

void Link::close() { socket_ = tcp::socket(socket_.get_executor()); }

Task<> Link::send(std::string bytes) {
  boost::system::error_code error;
  waiting_since_ = Clock::now();
  co_await asio::async_write(socket_, asio::buffer(bytes),
                             asio::redirect_error(asio::use_awaitable, error));
  end_wait(error);
  if (error) throw_lost(error.message());
}

void Link::try_send(std::string_view bytes) {
  ::send(socket_.native_handle(), bytes.data(), bytes.size(), MSG_DONTWAIT | MSG_NOSIGNAL);
}

Task<> Link::wait_readable() {
  boost::system::error_code error;
  waiting_since_ = Clock::now();
  co_await socket_.async_wait(tcp::socket::wait_read,
                              asio::redirect_error(asio::use_awaitable, error));
  end_wait(error);
  if (error) throw_lost(error.message());
}

std::size_t Link::read(std::string& input, std::size_t most) {
  static thread_local std::vector<char> buffer(kLargestRead);
  const std::size_t size = received(
      ::recv(socket_.native_handle(), buffer.data(), std::min(most, buffer.size()), MSG_DONTWAIT));
  input.append(buffer.data(), size);
  return size;
}

std::size_t Link::discard(std::size_t most) {
  return received(::recv(socket_.native_handle(), nullptr, most, MSG_DONTWAIT | MSG_TRUNC));
}

void Link::end_wait(boost::system::error_code error) {
  waiting_since_.reset();
  if (error == asio::error::operation_aborted) {
    throw std::runtime_error(
        fmt::format("the server was silent for {} s", loop_.longest_silence().count()));
  }
}

}  // namespace stripecast::client
