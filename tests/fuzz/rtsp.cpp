#include "media/rtp/sdp.hpp"
#include "media/rtsp/message.hpp"
#include "media/rtsp/npt_range.hpp"
#include "media/rtsp/rtp_info.hpp"
#include "media/rtsp/transport.hpp"
#include "tests/fuzz/fuzz.hpp"

using namespace stripecast::media;

void fuzz(std::string_view input) {
  for (std::string_view rest = input;;) {
    const std::size_t before = rest.size();
    const RtspInput item = take_rtsp_input(rest);
    if (std::holds_alternative<Incomplete>(item) || std::holds_alternative<Malformed>(item)) break;
    require(rest.size() < before);
  }
  if (const auto range = parse_npt_range(input))
    require(range->start.value_or(MediaTime()) >= MediaTime());
  for (const Transport& transport : parse_transports(input))
    require(parse_transports(print_transport(transport)).size() == 1);
  (void)parse_rtp_info(input);
  (void)parse_sdp(input);
}
