#include "server/rtsp/delivery/datagrams.hpp"

#include <netinet/udp.h>
#include <sys/socket.h>

#include "server/net/tcp_stream.hpp"

namespace stripecast::server {
namespace {

// That many are also under the 64 KiB that a run may have.
constexpr std::size_t kMaxPerCall = 40;

// A control message, as <sys/socket.h> lays it out.
struct SegmentSize {
  std::size_t length;
  int level;
  int type;
  std::uint16_t bytes;
};
static_assert(sizeof(SegmentSize) == CMSG_SPACE(sizeof(std::uint16_t)));

// All of a run have one size, but the last may be shorter.
std::size_t length_of_run(std::span<const Packet> packets) {
  std::size_t length = 1;
  while (length < packets.size() && packets[length].size() == packets[0].size()) ++length;
  return length < packets.size() && packets[length].size() < packets[0].size() ? length + 1
                                                                               : length;
}

}  // namespace

DatagramsSent send_datagrams(int socket, const asio::ip::udp::endpoint& receiver,
                             std::span<const Packet> packets, bool offloads) {
  for (std::size_t done = 0; done < packets.size();) {
    const std::span batch = packets.subspan(done, std::min(kMaxPerCall, packets.size() - done));
    std::array<iovec, 2 * kMaxPerCall> parts;
    for (std::size_t index = 0; index < batch.size(); ++index) {
      parts[2 * index] = to_iovec(batch[index].head_bytes());
      parts[2 * index + 1] = to_iovec(batch[index].body);
    }

    std::array<mmsghdr, kMaxPerCall> messages;
    std::array<SegmentSize, kMaxPerCall> sizes;
    unsigned count = 0;
    for (std::size_t first = 0; first < batch.size(); ++count) {
      const std::size_t length = offloads ? length_of_run(batch.subspan(first)) : 1;
      sizes[count] = {CMSG_LEN(sizeof(std::uint16_t)), SOL_UDP, UDP_SEGMENT,
                      static_cast<std::uint16_t>(batch[first].size())};
      messages[count].msg_hdr = {.msg_name = const_cast<sockaddr*>(receiver.data()),
                                 .msg_namelen = static_cast<socklen_t>(receiver.size()),
                                 .msg_iov = &parts[2 * first],
                                 .msg_iovlen = 2 * length,
                                 .msg_control = &sizes[count],
                                 .msg_controllen = length > 1 ? sizeof(SegmentSize) : 0};
      first += length;
    }

    const int sent = ::sendmmsg(socket, messages.data(), count, MSG_DONTWAIT);
    if (sent < 0) return {done, errno};
    for (const mmsghdr& message : std::span(messages).first(sent))
      done += message.msg_hdr.msg_iovlen / 2;
  }
  return {packets.size()};
}

}  // namespace stripecast::server
