#include "server/control/control_channel.hpp"

#include <fcntl.h>
#include <fmt/format.h>
#include <sys/socket.h>
#include <sys/un.h>

#include <array>
#include <boost/json/parse.hpp>
#include <boost/json/serialize.hpp>
#include <cerrno>
#include <cstring>

#include "storage/io/ownership.hpp"
#include "support/bytes.hpp"

namespace stripecast::server {
namespace {

namespace fs = std::filesystem;

constexpr int kLengthBytes = 4;
constexpr std::uint64_t kMaxMessage = 256 << 20;

storage::Descriptor make_socket() {
  storage::Descriptor socket(::socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0));
  if (!socket) storage::throw_system_error("cannot make a socket", errno);
  return socket;
}

// Calls bind or connect and returns errno. A socket's path may have only 107 bytes, so the folder
// is named by a descriptor.
int attach(decltype(::connect) call, const storage::Descriptor& socket, const fs::path& library,
           std::string_view name) {
  const storage::File folder(library, O_PATH | O_DIRECTORY);
  sockaddr_un address{.sun_family = AF_UNIX};
  fmt::format_to(address.sun_path, "/proc/self/fd/{}/{}", folder.descriptor(), name);
  const int status = call(socket.get(), reinterpret_cast<sockaddr*>(&address), sizeof address);
  return status == 0 ? 0 : errno;
}

// A descriptor travels with one byte.
struct DescriptorMessage {
  char byte = 0;
  iovec part{&byte, 1};
  alignas(cmsghdr) std::array<char, CMSG_SPACE(sizeof(int))> control{};
  msghdr header{.msg_iov = &part,
                .msg_iovlen = 1,
                .msg_control = control.data(),
                .msg_controllen = control.size()};
};

}  // namespace

std::optional<ControlChannel> ControlChannel::connect(const fs::path& library,
                                                      std::string_view name) {
  storage::Descriptor socket = make_socket();
  const int error = attach(::connect, socket, library, name);
  if (error == ENOENT || error == ECONNREFUSED) return std::nullopt;
  if (error != 0)
    storage::throw_system_error("cannot reach the server of " + library.string(), error);
  return ControlChannel(std::move(socket));
}

storage::Descriptor ControlChannel::listen(const fs::path& library, std::string_view name) {
  remove_socket(library, name);
  storage::Descriptor socket = make_socket();
  int error = attach(::bind, socket, library, name);
  if (error == 0) storage::Ownership::of_library(library).apply(library / name);
  if (error == 0 && ::listen(socket.get(), SOMAXCONN) != 0) error = errno;
  if (error != 0) storage::throw_system_error("cannot make a socket in " + library.string(), error);
  return socket;
}

void ControlChannel::remove_socket(const fs::path& library, std::string_view name) {
  std::error_code ignored;
  fs::remove(library / name, ignored);
}

void ControlChannel::send(const boost::json::object& message) const {
  const std::string text = boost::json::serialize(message);
  std::string length;
  put_number(length, text.size(), kLengthBytes);
  send_bytes(length + text);
}

void ControlChannel::send_request(boost::json::object request) const {
  request["version"] = kControlVersion;
  send(request);
}

boost::json::object ControlChannel::receive_reply() const {
  boost::json::object reply = receive();
  if (const boost::json::value* error = reply.if_contains("error"))
    throw std::runtime_error(std::string(error->as_string()));
  return reply;
}

void ControlChannel::send_bytes(std::string_view bytes) const {
  while (!bytes.empty()) {
    const ssize_t sent = ::send(socket_.get(), bytes.data(), bytes.size(), MSG_NOSIGNAL);
    if (sent < 0 && errno != EINTR) throw ChannelClosed("the server stopped before it was done");
    if (sent > 0) bytes.remove_prefix(static_cast<std::size_t>(sent));
  }
}

boost::json::object ControlChannel::receive() const {
  std::array<std::byte, kLengthBytes> length{};
  receive_bytes(length);
  const std::uint64_t size = ByteReader(as_text(length)).number(kLengthBytes);
  if (size > kMaxMessage) throw std::runtime_error("a control message is too long");
  std::string text(size, '\0');
  receive_bytes(std::as_writable_bytes(std::span(text)));
  return boost::json::parse(text).as_object();
}

void ControlChannel::receive_bytes(std::span<std::byte> bytes) const {
  while (!bytes.empty()) {
    const ssize_t got = ::recv(socket_.get(), bytes.data(), bytes.size(), 0);
    if (got < 0 && errno == EINTR) continue;
    if (got <= 0) throw ChannelClosed("the server stopped before it was done");
    bytes = bytes.subspan(static_cast<std::size_t>(got));
  }
}

void ControlChannel::send_descriptor(const Descriptor& descriptor) const {
  DescriptorMessage message;
  cmsghdr* const rights = CMSG_FIRSTHDR(&message.header);
  rights->cmsg_len = CMSG_LEN(sizeof(int));
  rights->cmsg_level = SOL_SOCKET;
  rights->cmsg_type = SCM_RIGHTS;
  const int number = descriptor.get();
  std::memcpy(CMSG_DATA(rights), &number, sizeof number);
  if (::sendmsg(socket_.get(), &message.header, MSG_NOSIGNAL) != 1)
    throw ChannelClosed("the server stopped before it was done");
}

Descriptor ControlChannel::receive_descriptor() const {
  DescriptorMessage message;
  const bool has_come = ::recvmsg(socket_.get(), &message.header, MSG_CMSG_CLOEXEC) == 1;
  const cmsghdr* const rights = CMSG_FIRSTHDR(&message.header);
  if (!has_come || rights == nullptr || rights->cmsg_type != SCM_RIGHTS)
    throw ChannelClosed("the server stopped before it was done");
  int number = -1;
  std::memcpy(&number, CMSG_DATA(rights), sizeof number);
  return Descriptor(number);
}

void ControlChannel::limit_silence(std::chrono::seconds limit) const {
  const timeval timeout{limit.count(), 0};
  ::setsockopt(socket_.get(), SOL_SOCKET, SO_RCVTIMEO, &timeout, sizeof timeout);
}

void ControlChannel::shut_down() const { ::shutdown(socket_.get(), SHUT_RDWR); }

}  // namespace stripecast::server
