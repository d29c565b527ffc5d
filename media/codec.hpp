#pragma once

#include <array>
#include <cstdint>
#include <string_view>

namespace stripecast::media {

// Those that are stored. The last two are kept only beside an AAC form of them.
enum class Codec : std::uint8_t { kH264, kHevc, kVp9, kAv1, kAac, kMp3, kOpus, kAc3, kEac3 };

inline constexpr std::array<std::string_view, 9> kCodecNames{"h264", "hevc", "vp9", "av1", "aac",
                                                             "mp3",  "opus", "ac3", "eac3"};

constexpr std::string_view name_of(Codec codec) {
  return kCodecNames[static_cast<std::size_t>(codec)];
}
constexpr bool is_video(Codec codec) { return codec <= Codec::kAv1; }
constexpr bool is_dolby_audio(Codec codec) { return codec >= Codec::kAc3; }

}  // namespace stripecast::media
