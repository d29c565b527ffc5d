#include "client/load/net/udp_receiver.hpp"

#include <sys/socket.h>
#include <unistd.h>

#include <array>
#include <boost/asio/ip/udp.hpp>
#include <system_error>

namespace stripecast::client {

UdpReceiver::UdpReceiver(const boost::asio::ip::address& local)
    : descriptor_(::socket(local.is_v4() ? AF_INET : AF_INET6, SOCK_DGRAM | SOCK_CLOEXEC, 0)) {
  boost::asio::ip::udp::endpoint endpoint(local, 0);
  auto size = static_cast<socklen_t>(endpoint.size());
  if (::bind(descriptor_, endpoint.data(), size) != 0 ||
      ::getsockname(descriptor_, endpoint.data(), &size) != 0) {
    const int error = errno;
    ::close(descriptor_);
    throw std::system_error(error, std::generic_category(), "the tester cannot open a UDP port");
  }
  port_ = endpoint.port();
  const int buffer = 4 << 20;
  ::setsockopt(descriptor_, SOL_SOCKET, SO_RCVBUF, &buffer, sizeof buffer);
}

UdpReceiver::~UdpReceiver() { ::close(descriptor_); }

bool UdpReceiver::drain(const std::function<void(std::string_view)>& on_packet) const {
  constexpr int kBatch = 32;
  static thread_local std::array<std::array<char, 2048>, kBatch> buffers;
  std::array<iovec, kBatch> parts{};
  std::array<mmsghdr, kBatch> messages{};
  for (std::size_t index = 0; index < kBatch; ++index) {
    parts[index] = {buffers[index].data(), buffers[index].size()};
    messages[index].msg_hdr = {.msg_iov = &parts[index], .msg_iovlen = 1};
  }
  bool has_any = false;
  for (int count = kBatch; count == kBatch;) {
    count = ::recvmmsg(descriptor_, messages.data(), kBatch, MSG_DONTWAIT, nullptr);
    for (int index = 0; index < count; ++index)
      on_packet({buffers[index].data(), messages[index].msg_len});
    has_any = has_any || count > 0;
  }
  return has_any;
}

}  // namespace stripecast::client
