#pragma once

#include <deque>
#include <vector>

#include "server/playback/playback_metrics.hpp"
#include "server/rtsp/delivery/datagrams.hpp"

namespace stripecast::server {

// Sends datagrams from a socket that many sessions share. Those that it has no room for wait here,
// and hold their senders back, so a burst is spread out and not lost. Used on one thread.
class DatagramQueue : public std::enable_shared_from_this<DatagramQueue> {
 public:
  using Send = decltype(&send_datagrams);

  struct Receiver {
    asio::ip::udp::endpoint address;
    bool can_offload = true;  // Some routes and network cards refuse to cut up datagrams.
  };

  DatagramQueue(asio::ip::udp::socket socket, PlaybackMetrics& metrics,
                Send transmit = send_datagrams)
      : socket_(std::move(socket)), metrics_(metrics), send_(transmit) {}

  [[nodiscard]] std::uint16_t port() const { return socket_.local_endpoint().port(); }
  void send(Receiver& receiver, std::span<const Packet> packets);
  // False if nothing waits. Otherwise `event` is notified when that is so.
  [[nodiscard]] bool is_backed_up(const std::shared_ptr<Event>& event);

 private:
  struct Waiting {
    asio::ip::udp::endpoint receiver;
    std::string bytes;
  };

  // Returns those that have to wait. Any that the kernel refuses are counted as dropped.
  [[nodiscard]] std::span<const Packet> try_send(Receiver& receiver,
                                                 std::span<const Packet> packets);
  [[nodiscard]] static Task<> drain(std::shared_ptr<DatagramQueue> self);

  asio::ip::udp::socket socket_;
  PlaybackMetrics& metrics_;
  Send send_;
  std::deque<Waiting> waiting_;
  std::vector<std::shared_ptr<Event>> held_back_;
};

}  // namespace stripecast::server
