#pragma once

#include <sys/types.h>

#include <filesystem>
#include <optional>

namespace stripecast::storage {

// Whose a library's files are. What another user makes there, such as root, is handed to that
// owner, or else the owner's server could not open it.
class Ownership {
 public:
  // Leaves files as they are made.
  Ownership() = default;
  // That of the catalog, or of the library's folder where the catalog is root's or absent.
  [[nodiscard]] static Ownership of_library(const std::filesystem::path& library);

  // For a file, folder or socket that has just been made. It also gets the catalog's permissions,
  // unless it `is_secret`. Does as much as this user and the file system allow.
  void apply(const std::filesystem::path& path, bool is_secret = false) const;
  // Hands over a folder that is to become a disk. Throws if it holds other files and the owner
  // could not write to it.
  void apply_to_disk_folder(const std::filesystem::path& folder) const;

 private:
  std::optional<uid_t> user_;  // Empty if it is this process's.
  gid_t group_ = 0;
  std::optional<mode_t> permissions_;
};

}  // namespace stripecast::storage
