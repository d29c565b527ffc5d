#include "media/rtp/rtp.hpp"

#include <gtest/gtest.h>

#include "media/rtp/payload.hpp"
#include "media/rtp/sdp.hpp"
#include "support/encoding.hpp"

namespace stripecast::media {
namespace {

using namespace std::chrono_literals;
using namespace std::string_literals;

// Two-byte lengths, one SPS and one PPS.
Track h264_track() {
  return {Codec::kH264, 90'000, "\x01\x64\x00\x1f\xfd\xe1\x00\x02\x67\xaa\x01\x00\x02\x68\xbb"s};
}

TEST(Packetizer, FollowsEachPayloadFormat) {
  struct Case {
    const char* name;
    Track track;
    std::string sample;
    std::vector<std::string> payloads;  // Header and body, in hex.
  };
  const Track hevc{Codec::kHevc, 90'000, std::string(21, '\0') + "\xfc\x00"s};
  const std::vector<Case> cases{
      {"small units go alone", h264_track(), "\0\2\x06\x01\0\2\x65\x02"s, {" 0601", " 6502"}},
      {"FU-A",
       h264_track(),
       "\0\x0a\x65\1\2\3\4\5\6\7\x08\x09"s,
       {"7c85 01020304", "7c05 05060708", "7c45 09"}},
      {"filler after a key frame goes", h264_track(), "\0\2\x65\x02\0\2\x0c\xff"s, {" 6502"}},
      {"a length past the end", h264_track(), "\0\2\x65\x02\xff\xff\x01"s, {" 6502"}},
      {"HEVC fragments", hevc, "\x07\x26\x01\1\2\3\4\5"s, {"620193 010203", "620153 0405"}},
      {"AAC", {Codec::kAac}, "\1\2\3", {"00100018 0102", "00100018 03"}},
      {"MP3", {Codec::kMp3}, "\1\2\3", {"00000000 0102", "00000002 03"}},
      {"Opus", {Codec::kOpus}, "\1\2\3", {" 010203"}},
      {"VP9", {Codec::kVp9}, "\1\2\3\4\5\6", {"08 0102030405", "04 06"}},
      {"AV1",
       {Codec::kAv1},
       "\x12\x00\x0a\x01\xaa\x32\x06\1\2\3\4\5\6"s,
       {"1808 aa", "5030 01020304", "90 0506"}}};
  for (const Case& each : cases) {
    std::vector<Payload> payloads;
    Packetizer(each.track, 6).add_sample(each.sample, true, payloads);
    std::vector<std::string> printed;
    for (const Payload& payload : payloads) {
      const std::string header(payload.header.begin(),
                               payload.header.begin() + payload.header_size);
      printed.push_back(to_hex(header) + " " + to_hex(payload.body));
    }
    EXPECT_EQ(printed, each.payloads) << each.name;
  }
}

TEST(RtpHeader, ParsesWhatItPrints) {
  const RtpHeader header{96, true, 0x1234, 0x01020304, 0xaabbccdd};
  const auto bytes = print_rtp_header(header);
  const std::string packet(bytes.begin(), bytes.end());
  EXPECT_EQ(to_hex(packet), "80e0123401020304aabbccdd");
  EXPECT_EQ(parse_rtp_header(packet), header);
  EXPECT_EQ(parse_rtp_header(packet.substr(0, 11)), std::nullopt);
}

TEST(Rtcp, SendsReportsAndABye) {
  const std::string packet =
      print_sender_report({7, std::chrono::system_clock::time_point(1500ms), 1, 2, 3, "ab", true});
  EXPECT_EQ(to_hex(packet),
            "80c800060000000783aa7e8180000000000000010000000200000003"
            "81ca0003000000070102616200000000"
            "81cb000100000007");
  EXPECT_EQ(parse_rtcp(packet), (RtcpSummary{7, true}));
  EXPECT_EQ(parse_rtcp(packet.substr(0, 28)), (RtcpSummary{7, false}));
  for (const std::string& junk : {""s, "\xce\xfa\xed\xfe"s, packet.substr(0, 30)}) {
    EXPECT_EQ(parse_rtcp(junk), std::nullopt);
  }
}

TEST(Sdp, HasOneParameterSetOfEachTypeAsAndroidWants) {
  const Track track{
      Codec::kH264, 90'000,
      "\x01\x64\x00\x1f\xfd\xe2\x00\x02\x67\xaa\x00\x02\x67\xab\x02\x00\x02\x68\xbb\x00\x02\x68\xbc"s};
  EXPECT_NE(print_sdp({.tracks = {track}}, "", 0, false).find("sprop-parameter-sets=Z6o=,aLs=\r\n"),
            std::string::npos);
  std::vector<Payload> payloads;
  Packetizer(track, 1000).add_parameter_sets(payloads);
  EXPECT_EQ(payloads.size(), 4);
}

TEST(Sdp, DescribesEveryTrackThatRtpCanCarry) {
  const Mp4Outline outline{.tracks = {h264_track(),
                                      {.codec = Codec::kOpus, .channels = 6},
                                      {.codec = Codec::kAac,
                                       .config = "\x11\x90",
                                       .sample_rate = 48'000,
                                       .channels = 2,
                                       .language = "fra"}},
                           .duration = 6500ms};
  const std::string sdp = print_sdp(outline, "Café", 42, false);
  EXPECT_EQ(
      sdp,
      "v=0\r\no=- 42 1 IN IP4 0.0.0.0\r\ns=Café\r\nc=IN IP4 0.0.0.0\r\nt=0 0\r\n"
      "a=control:*\r\na=range:npt=0.000-6.500\r\n"
      "m=video 0 RTP/AVP 96\r\na=rtpmap:96 H264/90000\r\n"
      "a=fmtp:96 packetization-mode=1;profile-level-id=64001f;sprop-parameter-sets=Z6o=,aLs=\r\n"
      "a=control:track1\r\n"
      "m=audio 0 RTP/AVP 98\r\na=rtpmap:98 MPEG4-GENERIC/48000/2\r\n"
      "a=fmtp:98 streamtype=5;profile-level-id=1;mode=AAC-hbr;sizelength=13;indexlength=3;"
      "indexdeltalength=3;config=1190\r\n"
      "a=lang:fra\r\na=control:track3\r\n");
  const SdpSummary summary = parse_sdp(sdp);
  EXPECT_EQ(summary.duration, 6500ms);
  EXPECT_EQ(summary.streams,
            (std::vector<SdpSummary::Stream>{{"track1", 90'000}, {"track3", 48'000}}));
}

}  // namespace
}  // namespace stripecast::media
