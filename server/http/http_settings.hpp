#pragma once

#include <atomic>
#include <string>
#include <vector>

#include "server/net/forwarding.hpp"

namespace stripecast::server {

// Where the HTTP server stands among proxies.
struct HttpSettings {
  std::string base_path;
  std::vector<boost::asio::ip::address> proxies;
};

// How far the server has got in handing over to another.
struct HandOverState {
  std::atomic<bool> refuses_changes = false;
  std::atomic<int> changes_under_way = 0;
  std::atomic<bool> closes_connections = false;
};

}  // namespace stripecast::server
