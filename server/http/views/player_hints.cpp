#include "server/http/views/player_hints.hpp"

#include "media/text/scan.hpp"

namespace stripecast::server {
namespace {

constexpr std::size_t kLongestIdentity = 66;  // CMCD's 64 characters and their quotes.
constexpr std::chrono::milliseconds kLongestBuffer = std::chrono::minutes(10);

void read_cmcd(std::string_view pairs, PlayerHints& hints) {
  for (const std::string_view pair : media::split(pairs, ',')) {
    const auto [key, value] = media::cut(pair, '=');
    if (key == "sid" && !value.empty()) hints.identity = value.substr(0, kLongestIdentity);
    if (key == "bs") hints.has_starved = value != "false" && value != "?0";
    // The deadline allows for the playback rate, so it overrules the buffer's length.
    const auto milliseconds = media::parse_number<std::uint32_t>(value);
    if (milliseconds && (key == "dl" || (key == "bl" && !hints.buffered))) {
      hints.buffered = std::min(kLongestBuffer, std::chrono::milliseconds(*milliseconds));
    }
  }
}

}  // namespace

PlayerHints read_player_hints(const HttpRequest& request) {
  PlayerHints hints;
  for (const std::string_view cookie : media::split(request.header("Cookie").value_or(""), ';')) {
    const auto [name, value] = media::cut(cookie, '=');
    if (name == kViewerCookie) hints.identity = value.substr(0, kLongestIdentity);
  }
  read_cmcd(request.parameter("CMCD").value_or(""), hints);
  for (const std::string_view name : {"CMCD-Request", "CMCD-Session", "CMCD-Status"}) {
    read_cmcd(request.header(name).value_or(""), hints);
  }
  return hints;
}

}  // namespace stripecast::server
