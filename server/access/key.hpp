// A key is a named secret that may do a part of what the token may.
#pragma once

#include <array>
#include <boost/json/object.hpp>
#include <set>
#include <string>
#include <string_view>

namespace stripecast::server {

enum class Right : std::uint8_t { kView, kLink, kUpload, kEdit, kMonitor };

inline constexpr std::array<std::string_view, 5> kRightNames{"view", "link", "upload", "edit",
                                                             "monitor"};

constexpr std::string_view name_of(Right right) {
  return kRightNames[static_cast<std::size_t>(right)];
}

// Stands for the token, and no key can have it.
inline constexpr const char* kTokenName = "owner";

struct Key {
  std::string name;
  std::set<Right> rights;
  std::string folder;  // Ends in a slash. Empty for the whole library.
  std::string hash;    // Of its secret. Empty for the token.

  [[nodiscard]] bool is_token() const { return name == kTokenName; }
  [[nodiscard]] bool can(Right right) const { return is_token() || rights.contains(right); }
  [[nodiscard]] bool covers(std::string_view clip) const;
};

// These throw a UsageError that says what is wrong.
void check_key_name(std::string_view name);
// From {"name", "can", "under"}, of which the last may be missing.
[[nodiscard]] Key parse_key(const boost::json::value& description);

// The same fields, and no secret.
[[nodiscard]] boost::json::object describe(const Key& key);

}  // namespace stripecast::server
