#include <gtest/gtest.h>

#include "media/rtsp/message.hpp"
#include "media/rtsp/npt_range.hpp"
#include "media/rtsp/rtp_info.hpp"
#include "media/rtsp/transport.hpp"

namespace stripecast::media {
namespace {

using namespace std::chrono_literals;
using namespace std::string_literals;

TEST(RtspMessage, ParsesWhatItPrintsAndWaitsForAllOfIt) {
  const RtspRequest request{
      "PLAY", "rtsp://h/a", {{{"CSeq", "3"}, {"Range", "npt=1:02-"}}}, "body"};
  const RtspResponse response{RtspStatus::kSessionNotFound, {{{"CSeq", "3"}}}};
  EXPECT_EQ(print_message(response), "RTSP/1.0 454 Session Not Found\r\nCSeq: 3\r\n\r\n");
  const std::vector<std::pair<std::string, RtspInput>> cases{
      {print_message(request), request},
      {print_message(response), response},
      {"$\1\0\3abc"s, InterleavedPacket{1, "abc"}},
      {"\r\nOPTIONS * RTSP/1.0\ncseq:1\n\n", RtspRequest{"OPTIONS", "*", {{{"cseq", "1"}}}}},
      {"PLAY rtsp://h/a b RTSP/1.0\r\n\r\n", RtspRequest{"PLAY", "rtsp://h/a b"}}};
  for (const auto& [text, item] : cases) {
    const std::string followed = text + "NEXT";
    std::string_view input = followed;
    EXPECT_EQ(take_rtsp_input(input), item) << text;
    EXPECT_EQ(input, "NEXT");
    for (std::size_t size = 0; size < text.size(); ++size) {
      std::string_view part = std::string_view(text).substr(0, size);
      EXPECT_EQ(take_rtsp_input(part), RtspInput(Incomplete())) << text << size;
    }
  }
}

TEST(RtspMessage, RefusesMalformedInput) {
  const std::vector<std::pair<std::string, RtspStatus>> cases{
      {"hello\r\n\r\n", RtspStatus::kBadRequest},
      {" \r\n\r\n", RtspStatus::kBadRequest},
      {"PLAY a HTTP/1.1\r\n\r\n", RtspStatus::kBadRequest},
      {"PLAY a RTSP/2.0\r\n\r\n", RtspStatus::kVersionNotSupported},
      {"PLAY a RTSP/1.0\r\nno colon\r\n\r\n", RtspStatus::kBadRequest},
      {"PLAY a RTSP/1.0\r\nCSeq: 1\rInjected: 2\r\n\r\n", RtspStatus::kBadRequest},
      {"PLAY a RTSP/1.0\r\nContent-Length: -1\r\n\r\n", RtspStatus::kBadRequest},
      {"PLAY a RTSP/1.0\r\nContent-Length: 9999999\r\n\r\n", RtspStatus::kTooLarge},
      {std::string(kMaxRtspHeader, 'x'), RtspStatus::kTooLarge}};
  for (const auto& [text, status] : cases) {
    std::string_view input = text;
    EXPECT_EQ(take_rtsp_input(input), RtspInput(Malformed{status})) << text;
  }
}

TEST(NptRange, ParsesAndPrints) {
  const std::vector<std::pair<std::string_view, std::optional<NptRange>>> cases{
      {"npt=0-", NptRange{0s}},
      {"npt=1.5-20", NptRange{1500ms, 20s}},
      {"npt=0:01:02.5-;time=x", NptRange{62500ms}},
      {"npt=now-", NptRange{}},
      {"npt=-7", NptRange{{}, 7s}},
      {"npt=5", {}},
      {"npt=x-", {}},
      {"npt=1--2", {}},
      {"smpte=0:10:20-", {}}};
  for (const auto& [text, range] : cases) {
    EXPECT_EQ(parse_npt_range(text), range) << text;
    EXPECT_TRUE(!range || parse_npt_range(print_npt_range(*range)) == range) << text;
  }
}

TEST(Transport, ParsesAndPrints) {
  const Transport udp{.client_ports = {{5000, 5001}}};
  const Transport tcp{.is_tcp = true, .interleaved = {{2, 3}}};
  const std::vector<std::pair<std::string_view, std::vector<Transport>>> cases{
      {"RTP/AVP;unicast;client_port=5000-5001", {udp}},
      {"RTP/AVP/UDP;client_port=5000;mode=\"PLAY\"", {udp}},
      {"RTP/SAVP;client_port=1-2, rtp/avp/tcp;interleaved=2-3", {tcp}},
      {"RTP/AVP;client_port=1-2;destination=there;ssrc=0000ABCD",
       {{.client_ports = {{1, 2}}, .destination = "there", .ssrc = 0xabcd}}},
      {"RTP/AVP;multicast;client_port=1-2", {}},
      {"RTP/AVP;client_port=1-2;mode=record", {}},
      {"RTP/AVP;client_port=0-1", {}},
      {"RTP/AVP;client_port=65535", {}},
      {"RTP/AVP;unicast", {}},
      {"RTP/AVP/TCP;interleaved=255-256", {}}};
  for (const auto& [text, transports] : cases) {
    EXPECT_EQ(parse_transports(text), transports) << text;
    EXPECT_TRUE(transports.empty() ||
                parse_transports(print_transport(transports[0])) == transports);
  }
}

TEST(RtpInfo, ParsesAndPrints) {
  const std::vector<RtpInfo> streams{{"rtsp://h/a/track1", 1, 2}, {"rtsp://h/a/track2", 3, 4}};
  const std::string text =
      "url=rtsp://h/a/track1;seq=1;rtptime=2,url=rtsp://h/a/track2;seq=3;rtptime=4";
  EXPECT_EQ(print_rtp_info(streams), text);
  EXPECT_EQ(parse_rtp_info(text), streams);
}

}  // namespace
}  // namespace stripecast::media
