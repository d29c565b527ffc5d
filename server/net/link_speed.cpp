#include "server/net/link_speed.hpp"

#include <ifaddrs.h>
#include <net/if.h>

#include <algorithm>
#include <boost/asio/ip/tcp.hpp>
#include <cstring>
#include <fstream>
#include <memory>
#include <set>

namespace stripecast::server {
namespace {

std::optional<boost::asio::ip::address> address_of(const sockaddr* address) {
  if (address == nullptr || (address->sa_family != AF_INET && address->sa_family != AF_INET6))
    return std::nullopt;
  boost::asio::ip::tcp::endpoint endpoint;
  std::memcpy(endpoint.data(), address,
              address->sa_family == AF_INET ? sizeof(sockaddr_in) : sizeof(sockaddr_in6));
  return endpoint.address();
}

}  // namespace

std::optional<double> link_speed(std::span<const boost::asio::ip::address> addresses) {
  ifaddrs* list = nullptr;
  if (::getifaddrs(&list) != 0) return std::nullopt;
  const std::unique_ptr<ifaddrs, decltype(&::freeifaddrs)> owner(list, ::freeifaddrs);
  std::set<std::string> names;
  for (const ifaddrs* each = list; each != nullptr; each = each->ifa_next) {
    const auto own = address_of(each->ifa_addr);
    const auto is_served = [&own](const auto& address) {
      return address.is_unspecified() || address == own;
    };
    if (own && (each->ifa_flags & (IFF_LOOPBACK | IFF_RUNNING)) == IFF_RUNNING &&
        std::ranges::any_of(addresses, is_served))
      names.emplace(each->ifa_name);
  }
  double total = 0;
  for (const std::string& name : names) {
    double megabits = 0;
    std::ifstream("/sys/class/net/" + name + "/speed") >> megabits;
    if (megabits <= 0) return std::nullopt;
    total += megabits * 1e6 / 8;
  }
  return names.empty() ? std::nullopt : std::optional(total);
}

}  // namespace stripecast::server
