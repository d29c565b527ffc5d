// H.264 and HEVC as MP4 stores them (ISO/IEC 14496-15).
#pragma once

#include <cstdint>
#include <string_view>
#include <vector>

#include "media/codec.hpp"

namespace stripecast::media {

// Views into a track's config.
struct NalConfig {
  int length_size = 4;
  std::vector<std::string_view> parameter_sets;  // In the order VPS, SPS, PPS.
};

[[nodiscard]] NalConfig parse_nal_config(Codec codec, std::string_view bytes);
// Stops at a length that runs past the sample.
[[nodiscard]] std::vector<std::string_view> split_nal_units(std::string_view sample,
                                                            int length_size);
// The units before the first slice, where start codes part them, as in a transport stream.
[[nodiscard]] std::vector<std::string_view> leading_nal_units(Codec codec, std::string_view stream);

[[nodiscard]] int nal_type(Codec codec, std::string_view unit);
// It holds part of a picture, rather than something about one.
[[nodiscard]] bool is_slice(Codec codec, std::string_view unit);

}  // namespace stripecast::media
