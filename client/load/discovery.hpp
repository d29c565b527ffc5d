#pragma once

#include <optional>
#include <span>
#include <string>

#include "client/load/load_run.hpp"

namespace stripecast::client {

struct DiscoveredClips {
  ClipList clip_list;
  Protocol protocol{};
};

// An argument is a stripecast server, which is asked for its clips; a clip's own URL; or a file of
// such URLs, one a line. Without a `protocol`, the first URL decides. Throws if a server cannot be
// reached or has no clips.
[[nodiscard]] DiscoveredClips discover(std::span<const std::string> arguments,
                                       std::optional<Protocol> protocol);

// One small resource, fetched on the calling thread.
[[nodiscard]] std::string fetch(const std::string& url);

}  // namespace stripecast::client
