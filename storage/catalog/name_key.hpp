#pragma once

// The keys by which the catalog orders clips: folder by folder, folders before clips, and each in
// natural order. Names that differ only in their Unicode normal form have the same key.

#include <string>
#include <string_view>

namespace stripecast::storage {

[[nodiscard]] std::string name_key(std::string_view name);

// What the keys of all that is in a folder start with. `folder` is empty, or ends in a slash.
[[nodiscard]] std::string folder_key(std::string_view folder);

// For the key of something in a folder, whose own key has that size.
[[nodiscard]] bool is_in_subfolder(std::string_view key, std::size_t folder_key_size);

// Above the keys of all that is in the folder.
[[nodiscard]] inline std::string folder_end_key(std::string_view folder) {
  return folder_key(folder) + '\xff';
}

}  // namespace stripecast::storage
