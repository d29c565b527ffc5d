#pragma once

#include <optional>
#include <span>
#include <string>

#include "client/load/load_run.hpp"

namespace stripecast::client {

struct DiscoverySettings {
  // Each is a stripecast server, which is asked for its clips; a clip's own URL; or a file of such
  // URLs, one a line.
  std::vector<std::string> arguments;
  std::optional<Protocol> protocol;  // If empty, the first URL decides.
  std::string token;                 // For any server.
  std::string stripecast_token;      // Otherwise, for those that are named as stripecast servers.
};

struct DiscoveredClips {
  ClipList clips;
  Protocol protocol{};
};

// With a `trace`, the clips are those that it names. Throws if a server cannot be reached or has no
// clips.
[[nodiscard]] DiscoveredClips discover(const DiscoverySettings& settings,
                                       const ConnectionSettings& connections,
                                       const Trace* trace = nullptr);

// Without the name and the password that it may have.
[[nodiscard]] std::string without_credentials(std::string_view url);

// One small resource, fetched on the calling thread.
[[nodiscard]] std::string fetch(const Target& target, const ConnectionSettings& connections);

}  // namespace stripecast::client
