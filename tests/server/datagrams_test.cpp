

#include <gtest/gtest.h>

#include <boost/asio/io_context.hpp>
#include <random>

#include "server/rtsp/delivery/datagram_queue.hpp"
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
        send_datagrams(sender.native_handle(), receiver.local_endpoint(), packets, trial % 2 == 0)
            .count,
        packets.size());
    for (const server::Packet& packet : packets) {
      std::string datagram(1 << 16, '\0');
      datagram.resize(receiver.receive(boost::asio::buffer(datagram)));
      ASSERT_TRUE(datagram == std::string(packet.head_bytes()).append(packet.body))
          << "trial " << trial;
    }
  }
}

// A socket that takes three datagrams and is then full, and that has no route to port 1.
server::DatagramsSent send_three(int socket, const udp::endpoint& receiver,
                                 std::span<const server::Packet> packets, bool offloads) {
  static int room = 3;
  if (receiver.port() == 1) return {0, ENETUNREACH};
  const std::span taken = packets.first(std::min<std::size_t>(room, packets.size()));
  const server::DatagramsSent sent = send_datagrams(socket, receiver, taken, offloads);
  room = taken.size() < packets.size() ? 3 : room - static_cast<int>(sent.count);
  return {sent.count, taken.size() < packets.size() ? EAGAIN : 0};
}

TEST(Datagrams, WaitForRoomAndAreCountedIfRefused) {
  boost::asio::io_context context;
  const udp::endpoint loopback(boost::asio::ip::address_v4::loopback(), 0);
  udp::socket receiver(context, loopback);
  server::PlaybackMetrics metrics;
  const auto queue =
      std::make_shared<server::DatagramQueue>(udp::socket(context, loopback), metrics, send_three);
  const std::string_view letters = "abcdefghijklmnopqrst";
  std::vector<server::Packet> packets;
  for (const char& letter : letters) packets.push_back({.body = {&letter, 1}});
  server::DatagramQueue::Receiver reachable{receiver.local_endpoint()};
  server::DatagramQueue::Receiver unreachable{{loopback.address(), 1}};
  queue->send(reachable, std::span(packets).first(10));
  queue->send(unreachable, std::span(packets).first(2));
  queue->send(reachable, std::span(packets).subspan(10));
  const auto event = std::make_shared<server::Event>(context.get_executor());
  EXPECT_TRUE(queue->is_backed_up(event));
  context.run();
  EXPECT_FALSE(queue->is_backed_up(event));

  std::string received(letters.size(), '\0');
  for (char& letter : received) receiver.receive(boost::asio::buffer(&letter, 1));
  EXPECT_EQ(received, letters);
  EXPECT_EQ(metrics.stats().dropped_packets, 2);
}

}  // namespace
}  // namespace stripecast::tests
