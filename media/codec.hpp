#pragma once

#include <array>
#include <cstdint>
#include <string_view>

namespace stripecast::media {

// Those that are stored as they are.
enum class Codec : std::uint8_t { kH264, kHevc, kVp9, kAv1, kAac, kMp3, kOpus };

inline constexpr std::array<std::string_view, 7> kCodecNames{"h264", "hevc", "vp9", "av1",
                                                             "aac",  "mp3",  "opus"};

constexpr std::string_view name_of(Codec codec) {
  return kCodecNames[static_cast<std::size_t>(codec)];
}
constexpr bool is_video(Codec codec) { return codec <= Codec::kAv1; }

}  // namespace stripecast::media
