#include "media/codecs/codec_string.hpp"

#include <fmt/format.h>

#include "media/codecs/aac_config.hpp"
#include "media/codecs/video_traits.hpp"
#include "support/bytes.hpp"

namespace stripecast::media {
namespace {

// ISO/IEC 14496-15, E.3.
std::string hevc_string(std::string_view config) {
  ByteReader reader(config);
  reader.take(1);
  const std::uint64_t profile = reader.number(1);
  std::uint32_t reversed_flags = 0;
  for (std::uint64_t flags = reader.number(4), bit = 0; bit < 32; ++bit) {
    reversed_flags = reversed_flags << 1 | (flags >> bit & 1);
  }
  std::string_view constraints = reader.take(6);
  constraints = constraints.substr(0, constraints.find_last_not_of('\0') + 1);
  constexpr std::array kSpaces{"", "A", "B", "C"};
  std::string text =
      fmt::format("hvc1.{}{}.{:X}.{}{}", kSpaces[profile >> 6], profile & 0x1f, reversed_flags,
                  (profile & 0x20) != 0 ? 'H' : 'L', reader.number(1));
  for (const char byte : constraints)
    text += fmt::format(".{:02X}", static_cast<std::uint8_t>(byte));
  return text;
}

std::string vp9_string(std::string_view config) {
  // The muxer gives level 0, which is none, where it does not know the frame rate.
  return fmt::format("vp09.{:02}.{:02}.{:02}", byte_at(config, 4),
                     std::max<int>(10, byte_at(config, 5)), byte_at(config, 6) >> 4);
}

std::string dolby_vision_string(std::string_view type, const DolbyVision& dolby) {
  return fmt::format("{}.{:02}.{:02}", type, dolby.profile, dolby.level);
}

std::string av1_string(std::string_view config) {
  const int flags = byte_at(config, 2);
  const int depth = 8 + ((flags & 0x40) != 0 ? 2 : 0) + ((flags & 0x20) != 0 ? 2 : 0);
  return fmt::format("av01.{}.{:02}{}.{:02}", byte_at(config, 1) >> 5, byte_at(config, 1) & 0x1f,
                     (flags & 0x80) != 0 ? 'H' : 'M', depth);
}

}  // namespace

std::string codec_string(const Track& track) {
  const std::string_view config = track.config;
  switch (track.codec) {
    case Codec::kH264:
      return fmt::format("avc1.{:02x}{:02x}{:02x}", byte_at(config, 1), byte_at(config, 2),
                         byte_at(config, 3));
    case Codec::kHevc:
      return needs_dolby_vision(track) ? dolby_vision_string("dvh1", *dolby_vision_of(track))
                                       : hevc_string(config);
    case Codec::kVp9:
      return vp9_string(find_entry_box(track, "vpcC"));
    case Codec::kAv1:
      return av1_string(config);
    case Codec::kAac:
      return fmt::format("mp4a.40.{}", parse_aac_config(config).object_type);
    case Codec::kMp3:
      return "mp4a.40.34";
    case Codec::kAc3:
      return "ac-3";
    case Codec::kEac3:
      return "ec-3";
    case Codec::kOpus:
      break;
  }
  return "Opus";
}

std::optional<SupplementalCodec> supplemental_codec(const Track& track) {
  const auto dolby = dolby_vision_of(track);
  if (!dolby || (dolby->profile != 8 && dolby->profile != 10)) return std::nullopt;
  const std::string codec = dolby_vision_string(dolby->profile == 8 ? "dvh1" : "dav1", *dolby);
  if (track.codec == Codec::kH264) return std::nullopt;
  if (dolby->compatibility == 1) return SupplementalCodec{codec, "db1p"};
  if (dolby->compatibility == 2) return SupplementalCodec{codec, "db2g"};
  if (dolby->compatibility == 4) return SupplementalCodec{codec, "db4h"};
  return std::nullopt;
}

}  // namespace stripecast::media
