#include "client/load/players/variant_chooser.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <stdexcept>

#include "support/text.hpp"

namespace stripecast::client {

std::optional<VariantChoice> parse_variant_choice(std::string_view text) {
  using Kind = VariantChoice::Kind;
  if (text == "auto") return VariantChoice{Kind::kAdaptive};
  if (text == "lowest") return VariantChoice{Kind::kLowest};
  if (text == "highest") return VariantChoice{Kind::kHighest};
  const auto number = parse_number<std::size_t>(text);
  return number ? std::optional(VariantChoice{Kind::kNumbered, *number}) : std::nullopt;
}

// Slow downloads weigh more, as they take longer. So it goes down at once, and up with care.
void VariantChooser::note_download(std::uint64_t bytes, double seconds) {
  constexpr double kKept = 0.5;
  bits_ = kKept * bits_ + 8 * static_cast<double>(bytes);
  seconds_ = kKept * seconds_ + seconds;
}

std::size_t VariantChooser::choose(std::span<const media::ListedVariant> variants) const {
  constexpr double kUsedShare = 0.8;
  using Kind = VariantChoice::Kind;
  if (choice_.kind == Kind::kNumbered) {
    if (choice_.number < variants.size()) return choice_.number;
    throw std::runtime_error(fmt::format("there is no variant {}; they go from 0 to {}",
                                         choice_.number, variants.size() - 1));
  }
  if (choice_.kind == Kind::kAdaptive && seconds_ == 0) return 0;

  double limit = choice_.kind == Kind::kLowest ? 0 : HUGE_VAL;
  if (choice_.kind == Kind::kAdaptive) limit = kUsedShare * bits_ / seconds_;
  // The highest that fits, or else the lowest.
  const auto best =
      std::ranges::max_element(variants, {}, [limit](const media::ListedVariant& each) {
        return each.bits_per_second <= limit ? each.bits_per_second : -each.bits_per_second;
      });
  return static_cast<std::size_t>(best - variants.begin());
}

}  // namespace stripecast::client
