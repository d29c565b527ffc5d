#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <string_view>

#include "media/adaptive/playlist_reader.hpp"

namespace stripecast::client {

struct VariantChoice {
  enum class Kind : std::uint8_t { kAdaptive, kLowest, kHighest, kNumbered };

  Kind kind = Kind::kAdaptive;
  std::size_t number = 0;  // From zero, in the order in which they are listed.
};

// "auto", "lowest", "highest" or a number.
[[nodiscard]] std::optional<VariantChoice> parse_variant_choice(std::string_view text);

// Adapts the bit rate as most players do. It starts with the first variant, and then takes the
// highest that leaves a margin to how fast the segments have been coming.
class VariantChooser {
 public:
  explicit VariantChooser(VariantChoice choice) : choice_(choice) {}

  void note_download(std::uint64_t bytes, double seconds);
  // Throws if the variant that is pinned is not there.
  [[nodiscard]] std::size_t choose(std::span<const media::ListedVariant> variants) const;

 private:
  VariantChoice choice_;
  // Both fade with each download.
  double bits_ = 0;
  double seconds_ = 0;
};

}  // namespace stripecast::client
