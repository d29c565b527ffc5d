#include "server/http/conditional.hpp"
#include "server/http/views/player_hints.hpp"
#include "tests/fuzz/fuzz.hpp"

using namespace stripecast::server;

void fuzz(std::string_view input) try {
  constexpr std::uint64_t kSize = 1000;
  std::string bytes(input);
  const auto request = take_http_request(bytes);
  if (!request) return;
  (void)read_player_hints(*request);
  const RangeResponse selection = select_bytes(*request, {"video/mp4", kSize, "\"tag\""});
  require(selection.begin <= selection.end && selection.end <= kSize);
} catch (const HttpError& error) {
  require(error.head().status >= HttpStatus::kBadRequest);
}
