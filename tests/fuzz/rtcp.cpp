#include "media/rtp/rtp.hpp"
#include "tests/fuzz/fuzz.hpp"

using namespace stripecast::media;

void fuzz(std::string_view input) {
  (void)parse_rtcp(input);
  if (parse_rtp_header(input)) require(input.size() >= RtpHeader::kSize);
}
