#pragma once

#include <boost/asio/ip/udp.hpp>
#include <span>

#include "server/rtsp/delivery/packet_sink.hpp"

namespace stripecast::server {

struct DatagramsSent {
  std::size_t count = 0;
  int error = 0;  // An errno value, unless that is all of them.
};

// Sends each packet as a datagram. With `offloads`, a run of equal ones passes through the kernel
// as one, and is cut up last.
[[nodiscard]] DatagramsSent send_datagrams(int socket, const asio::ip::udp::endpoint& receiver,
                                           std::span<const Packet> packets, bool offloads);

}  // namespace stripecast::server
