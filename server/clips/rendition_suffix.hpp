#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

namespace stripecast::server {

// What tells a video's encodings apart in the names of their files, as in X_360p or X-1500k.
struct RenditionSuffix {
  std::string clip;  // The name without it.
  std::uint32_t number = 0;
  bool is_height = false;  // Otherwise it is a bit rate.
};

[[nodiscard]] std::optional<RenditionSuffix> split_rendition_suffix(std::string_view stem);

}  // namespace stripecast::server
