#pragma once

#include <string>

#include "media/index/outline.hpp"

namespace stripecast::media {

// The "codecs" parameter of RFC 6381, such as "avc1.64001f".
[[nodiscard]] std::string codec_string(const Track& track);

// Dolby Vision that other decoders can pass over.
struct SupplementalCodec {
  std::string codec;
  std::string_view brand;
};

[[nodiscard]] std::optional<SupplementalCodec> supplemental_codec(const Track& track);

}  // namespace stripecast::media
