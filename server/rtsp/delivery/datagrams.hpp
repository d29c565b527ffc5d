#pragma once

#include <boost/asio/ip/udp.hpp>
#include <span>

#include "server/rtsp/delivery/packet_sink.hpp"

namespace stripecast::server {

// Sends each packet as a datagram. With `offloads`, a run of equal ones passes through the kernel
// as one, and is cut up last. Returns how many came before an error. Those that the kernel has no
// room for count, and are lost as they would be at the next hop.
std::size_t send_datagrams(int socket, const asio::ip::udp::endpoint& receiver,
                           std::span<const Packet> packets, bool offloads);

}  // namespace stripecast::server
