#pragma once

#include <cstdint>

namespace stripecast::media {

// When a clip also gets H.264 and AAC for browsers.
enum class Compatibility : std::uint8_t {
  kNever,
  kWhereNeeded,  // If many would play nothing otherwise, as with HEVC and MP3.
  kAlways,       // Unless it has progressive H.264 in ordinary colours.
};

}  // namespace stripecast::media
