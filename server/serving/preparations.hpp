#pragma once

#include <optional>
#include <string>

#include "server/access/access_log.hpp"
#include "server/net/listening_socket.hpp"
#include "server/net/tls.hpp"
#include "server/serving/serve_options.hpp"

namespace stripecast::server {

// All that the settings can get wrong, so that a server that runs is not replaced for nothing.
struct Preparations {
  explicit Preparations(const ServeOptions& options);

  // Those of a predecessor are kept where the address is the same.
  void open_sockets(const ServeOptions& options, ListeningSockets inherited);

  std::string token;
  AccessLog access_log;
  std::optional<Certificate> certificate;
  ListeningSockets sockets;
};

// These two need no lock on the library, and throw.
void check_policy(const ServeOptions& options);
void check_library_for_take_over(const ServeOptions& options);

}  // namespace stripecast::server
