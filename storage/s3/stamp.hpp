#pragma once

#include <cstdint>
#include <optional>
#include <set>
#include <span>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

namespace stripecast::storage {

// The object in an origin that tells nodes what has changed lately. See docs/format.md.
struct Stamp {
  static constexpr std::size_t kMaxChanges = 100;

  struct Change {
    std::string token_before;
    std::string manifest;  // The hash in its key.
  };

  // Empty if it is none.
  [[nodiscard]] static std::optional<Stamp> parse(std::string_view text);
  [[nodiscard]] std::string print() const;

  // Gives it a new token.
  void note_changes(std::span<const std::string> manifests);
  // Likewise, after a change to any of them.
  void forget_changes();
  // The manifests that have changed since it had that token. Empty if it does not reach so far
  // back.
  [[nodiscard]] std::optional<std::set<std::string>> changed_since(std::string_view earlier) const;

  std::uint64_t format = 1;
  std::string token;
  std::vector<Change> changes;  // The oldest first.
};

}  // namespace stripecast::storage
