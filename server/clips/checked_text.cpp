#include "server/clips/checked_text.hpp"

#include <fmt/format.h>

#include "media/tracks/limits.hpp"
#include "media/tracks/tags.hpp"
#include "support/encoding.hpp"
#include "support/error.hpp"

namespace stripecast::server {
namespace {

void check_text(std::string_view what, std::string_view text, std::size_t max_bytes) {
  require_usage(is_utf8(text), fmt::format("{} must be UTF-8", what));
  require_usage(text.size() <= max_bytes,
                fmt::format("{} can have at most {} bytes", what, max_bytes));
}

}  // namespace

std::string checked_title(std::string_view text) {
  check_text("a title", text, media::kMaxTitleBytes);
  return media::to_title(text);
}

std::string checked_description(std::string_view text) {
  check_text("a description", text, media::kMaxTextBytes);
  return media::to_long_text(text);
}

}  // namespace stripecast::server
