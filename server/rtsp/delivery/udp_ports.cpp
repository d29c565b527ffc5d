#include "server/rtsp/delivery/udp_ports.hpp"

#include <sys/socket.h>

#include <boost/asio/redirect_error.hpp>
#include <boost/asio/use_awaitable.hpp>
#include <vector>

#include "media/rtp/rtp.hpp"

namespace stripecast::server {

using asio::ip::udp;

class UdpPorts::Sink final : public PacketSink {
 public:
  Sink(std::shared_ptr<UdpPorts> ports, udp::endpoint rtp, const udp::endpoint& rtcp,
       std::function<void()> on_report)
      : ports_(std::move(ports)),
        receiver_{std::move(rtp)},
        listener_(ports_->listeners_.emplace(rtcp, std::move(on_report))) {}
  Sink(const Sink&) = delete;
  Sink& operator=(const Sink&) = delete;
  ~Sink() override { ports_->listeners_.erase(listener_); }

  // Fits Ethernet with room for IPv6 and a tunnel.
  [[nodiscard]] std::size_t max_payload() const override { return 1360; }
  [[nodiscard]] bool is_lossy() const override { return true; }

  void add(std::span<const Packet> packets) override {
    added_.insert(added_.end(), packets.begin(), packets.end());
  }

  void flush() override {
    ports_->rtp_->send(receiver_, added_);
    added_.clear();
  }

  void send_rtcp(std::string_view packet) override {
    const udp::endpoint& to = listener_->first;
    ::sendto(ports_->rtcp_.native_handle(), packet.data(), packet.size(), MSG_DONTWAIT, to.data(),
             static_cast<socklen_t>(to.size()));
  }

  bool is_backed_up(const std::shared_ptr<Event>& event) override {
    return ports_->rtp_->is_backed_up(event);
  }

 private:
  std::shared_ptr<UdpPorts> ports_;
  DatagramQueue::Receiver receiver_;
  std::vector<Packet> added_;

  decltype(UdpPorts::listeners_)::iterator listener_;
};

std::shared_ptr<UdpPorts> UdpPorts::open(const Executor& executor, const asio::ip::address& local,
                                         PlaybackMetrics& metrics) {
  constexpr int kMaxTries = 100;
  // Less than a network card's queue holds, which would drop packets and not say so.
  constexpr int kSendBuffer = 512 << 10;
  // RTP takes an even port and RTCP the next (RFC 3550, 11).
  for (int tries = 0; tries < kMaxTries; ++tries) {
    udp::socket rtp(executor, udp::endpoint(local, 0));
    const std::uint16_t port = rtp.local_endpoint().port();
    udp::socket rtcp(executor, rtp.local_endpoint().protocol());
    boost::system::error_code taken;
    if (port % 2 != 0 || rtcp.bind(udp::endpoint(local, port + 1), taken)) continue;
    rtp.set_option(udp::socket::send_buffer_size(kSendBuffer));
    // Nothing that comes here is read: it is only players opening their firewalls.
    rtp.set_option(udp::socket::receive_buffer_size(0));
    auto ports = std::make_shared<UdpPorts>(
        std::make_shared<DatagramQueue>(std::move(rtp), metrics), std::move(rtcp));
    spawn(executor, receive_reports(ports));
    return ports;
  }
  throw std::runtime_error("cannot find two free UDP ports");
}

media::RtpPair UdpPorts::numbers() const { return {rtp_->port(), rtcp_.local_endpoint().port()}; }

std::unique_ptr<PacketSink> UdpPorts::make_sink(const asio::ip::address& receiver,
                                                media::RtpPair ports,
                                                std::function<void()> on_report) {
  return std::make_unique<Sink>(shared_from_this(), udp::endpoint(receiver, ports.rtp),
                                udp::endpoint(receiver, ports.rtcp), std::move(on_report));
}

Task<> UdpPorts::receive_reports(std::shared_ptr<UdpPorts> self) {
  std::string packet(2048, '\0');
  for (udp::endpoint sender;;) {
    boost::system::error_code error;
    const std::size_t size = co_await self->rtcp_.async_receive_from(
        asio::buffer(packet), sender, asio::redirect_error(asio::use_awaitable, error));
    if (error || !media::parse_rtcp(std::string_view(packet).substr(0, size))) continue;
    const auto [first, last] = self->listeners_.equal_range(sender);
    for (auto listener = first; listener != last; ++listener) listener->second();
  }
}

}  // namespace stripecast::server
