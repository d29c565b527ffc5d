// The formats that this build writes. It reads all earlier ones. See docs/format.md.
#pragma once

#include <cstdint>
#include <stdexcept>
#include <string>
#include <string_view>

namespace stripecast::storage {

inline constexpr std::uint32_t kLabelFormat = 2;
inline constexpr std::uint32_t kJournalFormat = 2;
inline constexpr std::uint32_t kCatalogFormat = 3;
inline constexpr std::uint32_t kOriginFormat = 2;

// Something was written by a later stripecast, and must be left alone.
class NewerFormat : public std::runtime_error {
 public:
  NewerFormat(std::string_view subject, std::uint64_t found, std::uint32_t known)
      : std::runtime_error(std::string(subject) + " has format " + std::to_string(found) +
                           ", but this stripecast knows only up to " + std::to_string(known) +
                           "; use a newer stripecast") {}
};

}  // namespace stripecast::storage
