#pragma once

#include <map>
#include <string>
#include <string_view>

#include "support/descriptor.hpp"

namespace stripecast::server {

struct ListeningSocket {
  // `address` is HOST:PORT, and `flag` names the option that sets it.
  [[nodiscard]] static ListeningSocket open(const std::string& address, std::string_view flag);

  std::string address;  // As it was asked for, so perhaps with port 0.
  Descriptor socket;
};

// By scheme, such as "https".
using ListeningSockets = std::map<std::string, ListeningSocket>;

}  // namespace stripecast::server
