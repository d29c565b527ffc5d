#pragma once

#include <chrono>
#include <map>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "storage/format/manifest.hpp"

namespace stripecast::server {

using storage::LastingId;

// As 16 hex digits.
[[nodiscard]] std::string print_id(LastingId id);
[[nodiscard]] std::optional<LastingId> parse_id(std::string_view text);

// The part of a clip's details that stays when it is edited, replaced or restored.
struct LastingDetails {
  LastingId id{};
  std::vector<std::string> former_names;                          // The oldest first.
  std::map<std::string, std::chrono::sys_seconds> revoked_links;  // By id, with their expiry.
};

// `clip` is the one that has these `details`.
[[nodiscard]] LastingDetails read_lasting(std::string_view details, storage::ClipId clip);
[[nodiscard]] inline LastingDetails read_lasting(const storage::Manifest& clip) {
  return read_lasting(clip.details, clip.id);
}
[[nodiscard]] std::string with_lasting(std::string_view details, const LastingDetails& lasting);
[[nodiscard]] std::string without_lasting(std::string_view details);

// Notes the name that the clip has now, which is about to become `name`.
void note_renaming(storage::Manifest& clip, std::string_view name);
void forget_former_name(storage::Manifest& clip, std::string_view name);
// Throws if the clip has too many such links that have not expired.
void note_revoked_link(storage::Manifest& clip, const std::string& link,
                       std::chrono::sys_seconds expiry);

}  // namespace stripecast::server
