#pragma once

#include <filesystem>

#include "media/description.hpp"

namespace stripecast::media {

// The title and the plot from an .nfo file, as Kodi and Jellyfin write it. Throws if it has
// neither.
[[nodiscard]] Description read_nfo(const std::filesystem::path& file);

}  // namespace stripecast::media
