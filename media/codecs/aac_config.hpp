#pragma once

#include <cstdint>
#include <string_view>

#include "support/bytes.hpp"

namespace stripecast::media {

// The start of an AudioSpecificConfig (ISO/IEC 14496-3, 1.6.2.1).
struct AacConfig {
  int object_type = 0;
  int frequency_index = 0;
  int channel_configuration = 0;
};

constexpr AacConfig parse_aac_config(std::string_view config) {
  constexpr int kEscape = 31;
  const int bits = byte_at(config, 0) << 16 | byte_at(config, 1) << 8 | byte_at(config, 2);
  if (bits >> 19 == kEscape)
    return {kEscape + 1 + (bits >> 13 & 0x3f), bits >> 9 & 0xf, bits >> 5 & 0xf};
  return {bits >> 19, bits >> 15 & 0xf, bits >> 11 & 0xf};
}

}  // namespace stripecast::media
