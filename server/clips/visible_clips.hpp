// The library's lists, as somebody sees them who is limited to the folder `scope`. That ends in a
// slash, or is empty for no limit. These calls block.
#pragma once

#include "storage/library/library.hpp"

namespace stripecast::server {

[[nodiscard]] std::vector<storage::ClipEntry> list_within(
    const std::string& scope, storage::Library& library, const std::string& after,
    std::size_t maximum, std::string_view words = {},
    storage::ListOf kind = storage::ListOf::kVideos);

// A folder above the scope has only the way down to it.
[[nodiscard]] storage::FolderPage browse_within(const std::string& scope, storage::Library& library,
                                                const std::string& folder, std::string_view words,
                                                std::size_t offset, std::size_t maximum);

}  // namespace stripecast::server
