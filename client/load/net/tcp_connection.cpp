#include "client/load/net/tcp_connection.hpp"

#include <fmt/format.h>
#include <sys/socket.h>

#include <boost/asio/post.hpp>
#include <boost/asio/redirect_error.hpp>
#include <boost/asio/use_awaitable.hpp>
#include <boost/asio/write.hpp>
#include <vector>

#include "support/host_port.hpp"
#include "support/url.hpp"

namespace stripecast::client {
namespace {

using asio::ip::tcp;

[[noreturn]] void throw_lost(const std::string& cause) {
  throw ConnectionLost("the connection was lost: " + cause);
}

std::size_t received(ssize_t result) {
  if (result > 0) return static_cast<std::size_t>(result);
  if (result == 0) throw ConnectionClosed();
  if (errno == EAGAIN || errno == EINTR) return 0;
  throw_lost(std::generic_category().message(errno));
}

}  // namespace

TcpConnection::TcpConnection(EventLoop& loop) : loop_(loop), socket_(loop.context()) {
  silence_check_ = loop.checks().insert(loop.checks().end(), [this] {
    if (waiting_since_ && Clock::now() - *waiting_since_ > loop_.settings().max_silence) close();
  });
}

TcpConnection::~TcpConnection() { loop_.checks().erase(silence_check_); }

Task<> TcpConnection::connect(std::string url) {
  const tcp::endpoint endpoint = loop_.resolve(url);
  close();
  socket_.open(endpoint.protocol());
  socket_.set_option(tcp::socket::receive_buffer_size(static_cast<int>(loop_.receive_buffer())));
  socket_.set_option(tcp::no_delay(true));
  socket_.non_blocking(true);
  boost::system::error_code error;
  waiting_since_ = Clock::now();
  co_await socket_.async_connect(endpoint, asio::redirect_error(asio::use_awaitable, error));
  end_wait(error);
  const std::string_view authority = split_url(url).authority;
  if (error)
    throw std::runtime_error(fmt::format("cannot reach {}: {}", authority, error.message()));
  if (!uses_tls(url)) co_return;

  tls_.emplace(loop_.settings().tls, socket_.native_handle(), parse_host_port(authority)->host);
  for (auto state = tls_->shake_hands(); state != TlsSession::State::kDone;
       state = tls_->shake_hands())
    co_await wait_as_wanted(state);
}

bool TcpConnection::is_quiet() {
  char byte = 0;
  if (tls_ && tls_->has_input()) return false;
  return ::recv(socket_.native_handle(), &byte, 1, MSG_DONTWAIT | MSG_PEEK) < 0 && errno == EAGAIN;
}

void TcpConnection::close() {
  tls_.reset();
  socket_ = tcp::socket(socket_.get_executor());
}

Task<> TcpConnection::send(std::string bytes) {
  if (tls_) {
    for (std::string_view rest = bytes; !rest.empty();) {
      const TlsSession::Result result = tls_->write(rest);
      rest.remove_prefix(result.bytes);
      co_await wait_as_wanted(result.state);
    }
    co_return;
  }
  boost::system::error_code error;
  waiting_since_ = Clock::now();
  co_await asio::async_write(socket_, asio::buffer(bytes),
                             asio::redirect_error(asio::use_awaitable, error));
  end_wait(error);
  if (error) throw_lost(error.message());
}

void TcpConnection::try_send(std::string_view bytes) {
  if (tls_) {
    tls_->write(bytes);
  } else {
    ::send(socket_.native_handle(), bytes.data(), bytes.size(), MSG_DONTWAIT | MSG_NOSIGNAL);
  }
}

Task<> TcpConnection::wait_readable() {
  if (tls_ && tls_->has_input()) return asio::post(loop_.context(), asio::use_awaitable);
  return wait_for(tcp::socket::wait_read);
}

Task<> TcpConnection::wait_for(asio::socket_base::wait_type event) {
  boost::system::error_code error;
  waiting_since_ = Clock::now();
  co_await socket_.async_wait(event, asio::redirect_error(asio::use_awaitable, error));
  end_wait(error);
  if (error) throw_lost(error.message());
}

Task<> TcpConnection::wait_as_wanted(TlsSession::State state) {
  if (state == TlsSession::State::kClosed) throw ConnectionClosed();
  if (state == TlsSession::State::kWantsRead) co_await wait_for(tcp::socket::wait_read);
  if (state == TlsSession::State::kWantsWrite) co_await wait_for(tcp::socket::wait_write);
}

std::span<char> TcpConnection::read_some(std::size_t maximum) {
  constexpr std::size_t kMaxRead = 256 << 10;
  static thread_local std::vector<char> memory(kMaxRead);
  const std::span buffer = std::span(memory).first(std::min(maximum, kMaxRead));
  if (!tls_)
    return buffer.first(received(::recv(socket_.native_handle(), buffer.data(), buffer.size(), 0)));
  const TlsSession::Result result = tls_->read(buffer);
  if (result.bytes == 0 && result.state == TlsSession::State::kClosed) throw ConnectionClosed();
  return buffer.first(result.bytes);
}

std::size_t TcpConnection::read(std::string& input, std::size_t maximum) {
  const std::span bytes = read_some(maximum);
  input.append(bytes.data(), bytes.size());
  return bytes.size();
}

std::size_t TcpConnection::discard(std::size_t maximum) {
  if (tls_) return read_some(maximum).size();
  constexpr std::size_t kMaxDiscard = 1 << 30;
  return received(
      ::recv(socket_.native_handle(), nullptr, std::min(maximum, kMaxDiscard), MSG_TRUNC));
}

void TcpConnection::end_wait(boost::system::error_code error) {
  waiting_since_.reset();
  if (error == asio::error::operation_aborted || !socket_.is_open()) {
    throw std::runtime_error(
        fmt::format("the server was silent for {} s", loop_.settings().max_silence.count()));
  }
}

}  // namespace stripecast::client
