#pragma once

#include <boost/asio/ip/address.hpp>
#include <cstdint>
#include <functional>
#include <string_view>

namespace stripecast::client {

// A UDP port that is looked at now and then. It is kept from Asio, which would wake for each
// packet.
class UdpReceiver {
 public:
  explicit UdpReceiver(const boost::asio::ip::address& local);
  UdpReceiver(const UdpReceiver&) = delete;
  UdpReceiver& operator=(const UdpReceiver&) = delete;
  ~UdpReceiver();

  [[nodiscard]] std::uint16_t port() const { return port_; }
  // Hands on all that has come. Returns whether anything had.
  bool drain(const std::function<void(std::string_view)>& on_packet) const;

 private:
  int descriptor_;
  std::uint16_t port_ = 0;
};

}  // namespace stripecast::client
