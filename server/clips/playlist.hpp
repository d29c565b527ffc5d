// A playlist is stored as a clip without blobs, whose details name the clips that it plays.
#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "media/adaptive/presentation.hpp"
#include "server/clips/lasting_details.hpp"
#include "server/clips/lasting_excerpt.hpp"
#include "server/clips/stored_form.hpp"
#include "storage/catalog/catalog.hpp"

namespace stripecast::server {

inline constexpr std::size_t kMaxMembers = 500;

struct PlaylistMember {
  LastingId clip{};
  LastingExcerpt excerpt;
};

[[nodiscard]] std::vector<PlaylistMember> read_members(std::string_view details);

// A member as the library has it now.
struct PlayedMember {
  storage::Manifest clip;
  media::Excerpt excerpt;
  media::MediaTime length{};
};

// One for each member. It is empty if the clip has been removed, or trimmed to nothing of the
// member, or if a replacement has left it unlike the first in having a picture.
[[nodiscard]] std::vector<std::optional<PlayedMember>> find_members(storage::Catalog& catalog,
                                                                    std::string_view details);

struct PlaylistRequest {
  std::string name;
  std::optional<std::string> title;  // These two stay as they are unless they are given.
  std::optional<std::string> description;
  std::vector<std::pair<std::string, media::Excerpt>> members;  // By name.
};

// Throws a UsageError that says which member cannot be taken, and why.
[[nodiscard]] NewClip make_playlist(storage::Catalog& catalog, const PlaylistRequest& request);

}  // namespace stripecast::server
