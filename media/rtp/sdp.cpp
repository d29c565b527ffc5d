#include "media/rtp/sdp.hpp"

#include <fmt/format.h>

#include "media/rtp/payload.hpp"
#include "media/rtsp/npt_range.hpp"
#include "support/bytes.hpp"
#include "support/encoding.hpp"
#include "support/text.hpp"

namespace stripecast::media {
namespace {

constexpr std::uint8_t kMpegAudioType = 14;
constexpr std::uint8_t kFirstDynamicType = 96;
constexpr std::uint8_t kDynamicTypes = 32;
constexpr std::uint32_t kStaticClockRate = 90'000;
constexpr std::string_view kControlPrefix = "track";
constexpr std::string_view kRenditionPrefix = "rendition";

// Android's media3 takes only one of each type. All are sent before the first frame.
std::string parameter_set(const Track& track, int type) {
  for (const std::string_view unit : parse_nal_config(track.codec, track.config).parameter_sets) {
    if (nal_type(track.codec, unit) == type) return to_base64(unit);
  }
  return {};
}

struct PayloadFormat {
  std::string encoding;
  std::string parameters;
};

PayloadFormat format_of(const Track& track) {
  const std::string_view config = track.config;
  switch (track.codec) {
    case Codec::kH264:
      return {"H264/90000",
              fmt::format("packetization-mode=1;profile-level-id={};sprop-parameter-sets={},{}",
                          to_hex(config.substr(std::min<std::size_t>(1, config.size()), 3)),
                          parameter_set(track, 7), parameter_set(track, 8))};
    case Codec::kHevc:
      return {"H265/90000",
              fmt::format("sprop-vps={};sprop-sps={};sprop-pps={}", parameter_set(track, 32),
                          parameter_set(track, 33), parameter_set(track, 34))};
    case Codec::kVp9:
      return {"VP9/90000"};
    case Codec::kAv1:
      return {"AV1/90000", fmt::format("profile={};level-idx={};tier={}", byte_at(config, 1) >> 5,
                                       byte_at(config, 1) & 0x1f, byte_at(config, 2) >> 7)};
    case Codec::kAac:
      return {fmt::format("MPEG4-GENERIC/{}/{}", track.sample_rate, track.channels),
              "streamtype=5;profile-level-id=1;mode=AAC-hbr;sizelength=13;indexlength=3;"
              "indexdeltalength=3;config=" +
                  to_hex(config)};
    case Codec::kMp3:
      return {"MPA/90000"};
    case Codec::kAc3:
    case Codec::kEac3:
      return {};
    case Codec::kOpus:
      break;
  }
  return {"opus/48000/2", track.channels > 1 ? "sprop-stereo=1" : ""};
}

}  // namespace

std::uint8_t payload_type(const Mp4Outline& outline, std::size_t track) {
  if (outline.tracks[track].codec == Codec::kMp3) return kMpegAudioType;
  return static_cast<std::uint8_t>(kFirstDynamicType + track % kDynamicTypes);
}

std::string control_name(TrackControl control) {
  return (control.rendition > 0 ? fmt::format("{}{}-", kRenditionPrefix, control.rendition) : "") +
         fmt::format("{}{}", kControlPrefix, control.track + 1);
}

std::optional<TrackControl> parse_control_name(std::string_view name) {
  std::optional<std::size_t> rendition = 0;
  if (name.starts_with(kRenditionPrefix)) {
    rendition =
        parse_number<std::size_t>(split_once(name, '-').first.substr(kRenditionPrefix.size()));
    name = split_once(name, '-').second;
  }
  if (!rendition || !name.starts_with(kControlPrefix)) return std::nullopt;
  const auto number = parse_number<std::size_t>(name.substr(kControlPrefix.size()));
  return number > 0U ? std::optional(TrackControl{*rendition, *number - 1}) : std::nullopt;
}

std::string print_sdp(const Mp4Outline& outline, std::string_view title, std::uint64_t version,
                      bool is_ipv6, std::size_t rendition, std::optional<NptRange> range) {
  std::string sdp = fmt::format(
      "v=0\r\no=- {0} 1 IN {1}\r\ns={2}\r\nc=IN {1}\r\nt=0 0\r\na=control:*\r\na=range:{3}\r\n",
      version, is_ipv6 ? "IP6 ::" : "IP4 0.0.0.0", title,
      print_npt_range(range.value_or(NptRange{MediaTime(), outline.duration})));
  for (std::size_t number = 0; number < outline.tracks.size(); ++number) {
    const Track& track = outline.tracks[number];
    if (!has_payload_format(track)) continue;
    const std::uint8_t type = payload_type(outline, number);
    const auto [encoding, parameters] = format_of(track);
    sdp += fmt::format("m={0} 0 RTP/AVP {1}\r\na=rtpmap:{1} {2}\r\n",
                       is_video(track.codec) ? "video" : "audio", type, encoding);
    if (!parameters.empty()) sdp += fmt::format("a=fmtp:{} {}\r\n", type, parameters);
    if (!track.language.empty()) sdp += fmt::format("a=lang:{}\r\n", track.language);
    sdp += fmt::format("a=control:{}\r\n", control_name({rendition, number}));
  }
  return sdp;
}

SdpSummary parse_sdp(std::string_view sdp) {
  SdpSummary summary;
  for (const std::string_view line : split(sdp, '\n')) {
    const auto [attribute, value] = split_once(line, ':');
    if (line.starts_with("m=")) {
      summary.streams.push_back({.clock_rate = kStaticClockRate});
    } else if (attribute == "a=range") {
      if (const auto range = parse_npt_range(value)) summary.duration = range->end;
    } else if (attribute == "a=control" && !summary.streams.empty()) {
      summary.streams.back().control = value;
    } else if (attribute == "a=rtpmap" && !summary.streams.empty()) {
      const auto rate =
          parse_number<std::uint32_t>(split_once(split_once(value, '/').second, '/').first);
      if (rate > 0U) summary.streams.back().clock_rate = *rate;
    }
  }
  return summary;
}

}  // namespace stripecast::media
