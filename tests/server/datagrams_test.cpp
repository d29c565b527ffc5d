#include "server/rtsp/delivery/datagrams.hpp"

#include <gtest/gtest.h>

#include <boost/asio/io_context.hpp>
#include <random>

#include "tests/support/files.hpp"

namespace stripecast::tests {
namespace {

using boost::asio::ip::udp;

TEST(Datagrams, ArriveOneByOneWhetherOrNotTheKernelCutsThem) {
  boost::asio::io_context context;
  const udp::endpoint loopback(boost::asio::ip::address_v4::loopback(), 0);
  udp::socket sender(context, loopback);
  udp::socket receiver(context, loopback);
  std::mt19937 random(1);
  const std::string bytes = random_bytes(2000, 1);
  for (int trial = 0; trial < 50; ++trial) {
    std::vector<server::Packet> packets(1 + random() % 50);
    for (server::Packet& packet : packets)
      packet = {{static_cast<char>(random())},
                12,
                std::string_view(bytes).substr(random() % 500,
                                               random() % 4 == 0 ? random() % 1360 : 1360)};
    ASSERT_EQ(
        send_datagrams(sender.native_handle(), receiver.local_endpoint(), packets, trial % 2 == 0),
        packets.size());
    for (const server::Packet& packet : packets) {
      std::string datagram(1 << 16, '\0');
      datagram.resize(receiver.receive(boost::asio::buffer(datagram)));
      ASSERT_TRUE(datagram == std::string(packet.head_bytes()).append(packet.body))
          << "trial " << trial;
    }
  }
}

}  // namespace
}  // namespace stripecast::tests
