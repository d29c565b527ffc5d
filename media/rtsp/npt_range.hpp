#pragma once

#include <optional>
#include <string>
#include <string_view>

#include "media/time.hpp"

namespace stripecast::media {

// The Range header in normal play time (RFC 2326, 3.6).
struct NptRange {
  std::optional<MediaTime> start;  // Empty for "from where we are".
  std::optional<MediaTime> end;

  bool operator==(const NptRange&) const = default;
};

[[nodiscard]] std::optional<NptRange> parse_npt_range(std::string_view header);
[[nodiscard]] std::string print_npt_range(const NptRange& range);

}  // namespace stripecast::media
