#pragma once

#include <optional>
#include <string>

#include "media/time.hpp"
#include "server/net/http_message.hpp"

namespace stripecast::server {

inline constexpr std::string_view kViewerCookie = "stripecast_viewer";

// What a request tells of its player, by CMCD (CTA-5004) or by our cookie. None of it is trusted.
struct PlayerHints {
  std::string identity;  // The CMCD session id, or else the cookie; empty if neither came.
  std::optional<media::MediaTime> buffered;
  bool has_starved = false;

  bool operator==(const PlayerHints&) const = default;
};

[[nodiscard]] PlayerHints read_player_hints(const HttpRequest& request);

}  // namespace stripecast::server
