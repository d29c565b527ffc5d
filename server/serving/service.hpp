// What makes the server's process a service.
#pragma once

#include <chrono>
#include <csignal>
#include <optional>

#include "support/descriptor.hpp"

namespace stripecast::server {

// The signals that a server heeds. Made before any thread starts, so that none is disturbed.
class Signals {
 public:
  Signals();

  // Zero if none comes in that time, or before the `other` descriptor can be read.
  [[nodiscard]] int wait(std::optional<std::chrono::milliseconds> limit, int other = -1) const;

 private:
  Descriptor pending_;
};

// Tells whoever has started the server that it serves.
class StartupNotice {
 public:
  // If it `detaches`, this returns in a new process. The first ends once that one serves, or else
  // with that one's status.
  explicit StartupNotice(bool detaches);

  void send();

 private:
  Descriptor to_parent_;
};

// This is the main process of the service from now on. Without systemd it does nothing.
void tell_systemd_ready();

}  // namespace stripecast::server
