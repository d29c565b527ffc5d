#include "media/codecs/captions.hpp"

#include "support/bytes.hpp"

namespace stripecast::media {

std::uint32_t caption_channels_in(std::string_view frame) {
  constexpr std::size_t kMaxBytesBeforePicture = 2048;
  constexpr std::string_view kMark = "GA94\x03";
  const std::size_t start = frame.substr(0, kMaxBytesBeforePicture).find(kMark);
  if (start == std::string_view::npos) return 0;
  ByteReader reader(frame.substr(start + kMark.size()));
  std::uint32_t channels = 0;
  for (std::uint64_t pairs = reader.number(2) >> 8 & 0x1f; pairs > 0; --pairs) {
    const std::uint64_t kind = reader.number(1) & 7;  // 4 and 5 are the two fields of CEA-608.
    const std::uint64_t first = reader.number(2) >> 8 & 0x7f;
    if ((kind == 4 || kind == 5) && first >> 4 == 1)
      channels |= 1U << (2 * (kind - 4) + (first >> 3 & 1));
  }
  return channels;
}

}  // namespace stripecast::media
