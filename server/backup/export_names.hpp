// What an exported clip's files are called. The names suit any file system, and are those by which
// other servers find a video's versions, subtitles and poster.
#pragma once

#include <filesystem>
#include <string>
#include <vector>

#include "storage/format/manifest.hpp"

namespace stripecast::server {

// A relative path with no hidden part. Several clips may get the same.
[[nodiscard]] std::filesystem::path stem_for(std::string_view clip_name);

// For each blob, what follows the stem, such as ".fr.vtt". Empty for one that is of use to nobody
// else. `poster` is the start of the poster's bytes.
[[nodiscard]] std::vector<std::string> endings_for(const storage::Manifest& clip,
                                                   std::string_view poster);

}  // namespace stripecast::server
