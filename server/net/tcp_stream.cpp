#include "server/net/tcp_stream.hpp"

#include <netinet/tcp.h>
#include <poll.h>
#include <sys/sendfile.h>
#include <sys/socket.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <climits>

#include "server/net/limits.hpp"
#include "server/net/proxy_line.hpp"

namespace stripecast::server {
namespace {

// With a long backlog in the kernel, a paused player would look hungry, and some thousand players
// would use up the memory that it allows all of TCP.
constexpr int kMaxUnsentBytes = 128 << 10;
constexpr int kMinUnsentBytes = 16 << 10;
constexpr std::chrono::seconds kMaxLinger{2};

// Zero leaves it to the system.
void limit_unsent(int socket, int bytes) {
  ::setsockopt(socket, IPPROTO_TCP, TCP_NOTSENT_LOWAT, &bytes, sizeof bytes);
}

// The count from a non-blocking call: zero if it would have blocked.
std::size_t transferred(ssize_t result) {
  if (result >= 0) return static_cast<std::size_t>(result);
  if (errno == EAGAIN || errno == EINTR) return 0;
  throw Cancelled();
}

}  // namespace

TcpStream::TcpStream(asio::ip::tcp::socket socket, std::shared_ptr<const void> place)
    : executor_(socket.get_executor()),
      socket_(std::move(socket)),
      place_(std::move(place)),
      readable_(std::make_shared<Readiness>(executor_)),
      writable_(std::make_shared<Readiness>(executor_)) {
  boost::system::error_code gone;
  peer_ = socket_.remote_endpoint(gone).address();
  if (gone) throw Cancelled();
  socket_.non_blocking(true);
  const int on = 1;
  ::setsockopt(socket_.native_handle(), IPPROTO_TCP, TCP_NODELAY, &on, sizeof on);
  ::setsockopt(socket_.native_handle(), SOL_SOCKET, SO_KEEPALIVE, &on, sizeof on);
  limit_unsent(socket_.native_handle(), kMaxUnsentBytes);
}

void TcpStream::fit_backlog_to(double bytes_per_second) {
  const double bytes = std::clamp<double>(bytes_per_second / 2, kMinUnsentBytes, kMaxUnsentBytes);
  if (!allows_backlog_) limit_unsent(socket_.native_handle(), static_cast<int>(bytes));
}

void TcpStream::widen_backlog_to(std::uint64_t bytes) {
  constexpr std::uint64_t kMaxBytes = 2 << 20;
  if (!allows_backlog_)
    limit_unsent(socket_.native_handle(),
                 static_cast<int>(std::clamp<std::uint64_t>(bytes, kMinUnsentBytes, kMaxBytes)));
}

void TcpStream::allow_backlog() {
  if (!std::exchange(allows_backlog_, true)) limit_unsent(socket_.native_handle(), 0);
}

Task<> TcpStream::read_proxy_line() {
  const bool is_ready = co_await wait(asio::socket_base::wait_read, Clock::now() + kMaxIdle);
  if (!is_ready) throw Cancelled();
  // A proxy sends its line in one piece.
  std::array<char, kMaxProxyLine> buffer;
  const std::size_t size =
      transferred(::recv(socket_.native_handle(), buffer.data(), buffer.size(), MSG_PEEK));
  const auto line = parse_proxy_line({buffer.data(), size});
  if (!line) co_return;
  transferred(::recv(socket_.native_handle(), buffer.data(), line->size, 0));
  boost::system::error_code unknown;
  const asio::ip::address viewer = asio::ip::make_address(line->address, unknown);
  if (unknown) co_return;
  peer_ = viewer;
  is_proxied_ = true;
}

Task<> TcpStream::handshake(const Certificate& certificate) {
  tls_.emplace(certificate, socket_.native_handle());
  const auto deadline = Clock::now() + kMaxIdle;
  for (Tls::Want want = tls_->try_handshake(); want != Tls::Want::kNothing;
       want = tls_->try_handshake()) {
    const auto type =
        want == Tls::Want::kRead ? asio::socket_base::wait_read : asio::socket_base::wait_write;
    const bool is_ready = co_await wait(type, deadline);
    if (!is_ready || Clock::now() > deadline) throw Cancelled();
  }
}

bool TcpStream::peer_has_closed() {
  pollfd watch{socket_.native_handle(), POLLRDHUP, 0};
  return ::poll(&watch, 1, 0) > 0;
}

Task<bool> TcpStream::receive(std::string& input, Clock::time_point deadline) {
  // Always through the reactor, so that a peer who never stops sending cannot hog the thread.
  do {
    const bool is_ready = co_await wait(asio::socket_base::wait_read, deadline);
    if (!is_ready) co_return false;
  } while (!try_receive(input));
  co_return true;
}

Task<> TcpStream::receive_in_time(std::string& input, Clock::time_point deadline) {
  const bool has_more = co_await receive(input, deadline);
  if (!has_more || Clock::now() > deadline) throw Cancelled();
}

bool TcpStream::try_receive(std::string& input) {
  if (tls_) return tls_->try_receive(input);
  std::array<char, 16 << 10> buffer;
  const ssize_t result = ::recv(socket_.native_handle(), buffer.data(), buffer.size(), 0);
  if (result == 0) throw Cancelled();
  input.append(buffer.data(), transferred(result));
  return result > 0;
}

Task<> TcpStream::send(std::string_view bytes, bool has_more) {
  while (!bytes.empty()) {
    const iovec part = to_iovec(bytes);
    bytes.remove_prefix(try_send(std::span(&part, 1), has_more));
    if (!bytes.empty()) co_await wait_until_writable();
  }
}

std::size_t TcpStream::try_send(std::span<const iovec> parts, bool has_more) {
  msghdr message{};
  message.msg_iov = const_cast<iovec*>(parts.data());
  message.msg_iovlen = std::min<std::size_t>(parts.size(), IOV_MAX);
  const std::size_t sent = tls_ ? tls_->try_send(parts)
                                : transferred(::sendmsg(socket_.native_handle(), &message,
                                                        MSG_NOSIGNAL | (has_more ? MSG_MORE : 0)));
  bytes_sent_ += sent;
  return sent;
}

std::size_t TcpStream::try_send_file(int descriptor, std::uint64_t offset, std::string_view bytes) {
  if (tls_) return try_send(std::array{to_iovec(bytes)});
  auto position = static_cast<off_t>(offset);
  const std::size_t sent =
      transferred(::sendfile(socket_.native_handle(), descriptor, &position, bytes.size()));
  bytes_sent_ += sent;
  return sent;
}

Task<> TcpStream::wait_until_writable() {
  const bool is_ready = co_await wait(asio::socket_base::wait_write, Clock::now() + kMaxPause);
  if (!is_ready) throw Cancelled();
}

// Closing with input unread would reset the connection, and with it our last answer.
Task<> TcpStream::finish() {
  if (tls_) tls_->send_close_notify();
  tls_.reset();
  ::shutdown(socket_.native_handle(), SHUT_WR);
  const auto deadline = Clock::now() + kMaxLinger;
  for (std::string ignored; Clock::now() < deadline; ignored.clear()) {
    co_await receive(ignored, deadline);
  }
}

void TcpStream::abort() { ::shutdown(socket_.native_handle(), SHUT_RDWR); }

// A wait that times out leaves the socket watched, and the next one takes that over.
Task<bool> TcpStream::wait(asio::socket_base::wait_type type, Clock::time_point deadline) {
  const std::shared_ptr<Readiness>& readiness =
      type == asio::socket_base::wait_read ? readable_ : writable_;
  if (!std::exchange(readiness->is_watched, true)) {
    socket_.async_wait(type, [readiness](boost::system::error_code) {
      readiness->is_watched = false;
      readiness->event.notify();
    });
  }
  return readiness->event.wait_until(deadline);
}

}  // namespace stripecast::server
