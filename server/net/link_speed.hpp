#pragma once

#include <boost/asio/ip/address.hpp>
#include <optional>
#include <span>

namespace stripecast::server {

// In bytes a second: the sum over the network interfaces that have these addresses, as the kernel
// tells their speeds. An unspecified address stands for all. Empty if all are loopback, or if the
// speed of one is unknown, as it often is in a virtual machine.
[[nodiscard]] std::optional<double> link_speed(std::span<const boost::asio::ip::address> addresses);

}  // namespace stripecast::server
