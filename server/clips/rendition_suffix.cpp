#include "server/clips/rendition_suffix.hpp"

#include "support/text.hpp"

namespace stripecast::server {

std::optional<RenditionSuffix> split_rendition_suffix(std::string_view stem) {
  // Smaller numbers mean other things, as in "trailer_4k".
  constexpr std::uint32_t kLeastNumber = 90;
  const std::size_t mark = stem.find_last_of("_-.");
  if (mark == std::string_view::npos || mark == 0 || stem[mark - 1] == '/') return std::nullopt;
  const std::string suffix = to_lower(stem.substr(mark + 1));
  if (!suffix.ends_with('p') && !suffix.ends_with('k')) return std::nullopt;
  const auto number =
      parse_number<std::uint32_t>(std::string_view(suffix).substr(0, suffix.size() - 1));
  if (!number || *number < kLeastNumber) return std::nullopt;
  return RenditionSuffix{std::string(stem.substr(0, mark)), *number, suffix.ends_with('p')};
}

}  // namespace stripecast::server
