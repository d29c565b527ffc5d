#include "server/http/views/player_hints.hpp"

#include "support/text.hpp"

namespace stripecast::server {
namespace {

constexpr std::size_t kMaxIdentity = 66;  // CMCD's 64 characters and their quotes.
constexpr std::chrono::milliseconds kMaxBuffer = std::chrono::minutes(10);

void read_cmcd(std::string_view pairs, PlayerHints& hints) {
  for (const std::string_view pair : split(pairs, ',')) {
    const auto [key, value] = split_once(pair, '=');
    if (key == "sid" && !value.empty()) hints.identity = value.substr(0, kMaxIdentity);
    if (key == "bs") hints.has_starved = value != "false" && value != "?0";
    // The deadline allows for the playback rate, so it overrules the buffer's length.
    const auto milliseconds = parse_number<std::uint32_t>(value);
    if (milliseconds && (key == "dl" || (key == "bl" && !hints.buffered))) {
      hints.buffered = std::min(kMaxBuffer, std::chrono::milliseconds(*milliseconds));
    }
  }
}

}  // namespace

PlayerHints read_player_hints(const HttpRequest& request) {
  PlayerHints hints;
  for (const std::string_view cookie : split(request.header("Cookie").value_or(""), ';')) {
    const auto [name, value] = split_once(cookie, '=');
    if (name == kViewerCookie) hints.identity = value.substr(0, kMaxIdentity);
  }
  read_cmcd(request.parameter("CMCD").value_or(""), hints);
  for (const std::string_view name : {"CMCD-Request", "CMCD-Session", "CMCD-Status"}) {
    read_cmcd(request.header(name).value_or(""), hints);
  }
  return hints;
}

}  // namespace stripecast::server
