#pragma once

#include <string>
#include <string_view>

namespace stripecast::server {

// As a clip keeps them. They throw a UsageError for text that is too long, or no Unicode.
[[nodiscard]] std::string checked_title(std::string_view text);
[[nodiscard]] std::string checked_description(std::string_view text);

}  // namespace stripecast::server
