#include "media/codecs/codec_string.hpp"

#include <fmt/format.h>

#include "media/codecs/aac_config.hpp"
#include "media/mp4/boxes.hpp"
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

std::string vp9_string(std::string_view sample_description) {
  constexpr std::size_t kEntryCountSize = 8;
  constexpr std::size_t kVisualEntrySize = 78;
  const auto skip = [](std::string_view bytes, std::size_t count) {
    return bytes.substr(std::min(count, bytes.size()));
  };
  const std::string_view entry = find_box(skip(sample_description, kEntryCountSize), "vp09");
  const std::string_view config = find_box(skip(entry, kVisualEntrySize), "vpcC");
  // The muxer gives level 0, which is none, where it does not know the frame rate.
  return fmt::format("vp09.{:02}.{:02}.{:02}", byte_at(config, 4),
                     std::max<int>(10, byte_at(config, 5)), byte_at(config, 6) >> 4);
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
      return hevc_string(config);
    case Codec::kVp9:
      return vp9_string(track.sample_description);
    case Codec::kAv1:
      return av1_string(config);
    case Codec::kAac:
      return fmt::format("mp4a.40.{}", parse_aac_config(config).object_type);
    case Codec::kMp3:
      return "mp4a.40.34";
    case Codec::kOpus:
      break;
  }
  return "opus";
}

}  // namespace stripecast::media
