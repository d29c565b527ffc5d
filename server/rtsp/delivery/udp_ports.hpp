#pragma once

#include <boost/asio/ip/udp.hpp>
#include <functional>
#include <map>
#include <memory>

#include "media/rtsp/transport.hpp"
#include "server/rtsp/delivery/datagram_queue.hpp"

namespace stripecast::server {

// A pair of UDP ports from which any number of sessions send. Used on one thread.
class UdpPorts : public std::enable_shared_from_this<UdpPorts> {
 public:
  [[nodiscard]] static std::shared_ptr<UdpPorts> open(const Executor& executor,
                                                      const asio::ip::address& local,
                                                      PlaybackMetrics& metrics);

  UdpPorts(std::shared_ptr<DatagramQueue> rtp, asio::ip::udp::socket rtcp)
      : rtp_(std::move(rtp)), rtcp_(std::move(rtcp)) {}

  [[nodiscard]] media::RtpPair numbers() const;
  // `on_report` is called for RTCP from the receiver, while the sink lives.
  [[nodiscard]] std::unique_ptr<PacketSink> make_sink(const asio::ip::address& receiver,
                                                      media::RtpPair ports,
                                                      std::function<void()> on_report);

 private:
  class Sink;

  [[nodiscard]] static Task<> receive_reports(std::shared_ptr<UdpPorts> self);

  std::shared_ptr<DatagramQueue> rtp_;
  asio::ip::udp::socket rtcp_;
  std::multimap<asio::ip::udp::endpoint, std::function<void()>> listeners_;
};

}  // namespace stripecast::server
