#pragma once

#include <array>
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

// Of its plain AAC, which in HE-AAC is half the rate that is heard. Zero if it is an unusual one.
constexpr int core_rate_of(const AacConfig& config) {
  constexpr std::array kRates{96'000, 88'200, 64'000, 48'000, 44'100, 32'000, 24'000, 22'050,
                              16'000, 12'000, 11'025, 8000,   7350,   0,      0,      0};
  return kRates.at(config.frequency_index);
}

// An AAC frame with a header of its own, as in a transport stream.
constexpr bool is_adts(std::string_view frame) {
  return byte_at(frame, 0) == 0xff && (byte_at(frame, 1) & 0xf6) == 0xf0;
}

constexpr AacConfig parse_adts_header(std::string_view frame) {
  const int bits = byte_at(frame, 2) << 8 | byte_at(frame, 3);
  return {(bits >> 14) + 1, bits >> 10 & 0xf, bits >> 6 & 7};
}

inline std::string print_adts_header(const AacConfig& config, std::uint64_t frame_size) {
  constexpr std::uint64_t kSize = 7;
  constexpr int kLowComplexity = 2;
  // ADTS cannot name HE-AAC; decoders find it in the frames.
  const std::uint64_t profile = (config.object_type <= 4 ? config.object_type : kLowComplexity) - 1;
  std::string header = "\xff\xf1";
  put_number(header,
             profile << 38 | std::uint64_t(config.frequency_index) << 34 |
                 std::uint64_t(config.channel_configuration) << 30 | (frame_size + kSize) << 13 |
                 0x1ffc,
             5);
  return header;
}

constexpr AacConfig parse_aac_config(std::string_view config) {
  constexpr int kEscape = 31;
  const int bits = byte_at(config, 0) << 16 | byte_at(config, 1) << 8 | byte_at(config, 2);
  if (bits >> 19 == kEscape)
    return {kEscape + 1 + (bits >> 13 & 0x3f), bits >> 9 & 0xf, bits >> 5 & 0xf};
  return {bits >> 19, bits >> 15 & 0xf, bits >> 11 & 0xf};
}

}  // namespace stripecast::media
