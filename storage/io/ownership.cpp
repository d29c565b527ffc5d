#include "storage/io/ownership.hpp"

#include <fcntl.h>
#include <fmt/format.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>

#include "storage/format/file_names.hpp"
#include "storage/io/file.hpp"

namespace stripecast::storage {

namespace fs = std::filesystem;

Ownership Ownership::of_library(const fs::path& library) {
  Ownership ownership;
  struct stat status {};
  const bool has_catalog = ::stat((library / kCatalogFileName).c_str(), &status) == 0;
  if (has_catalog) ownership.permissions_ = status.st_mode & DEFFILEMODE;
  if ((!has_catalog || status.st_uid == 0) && ::stat(library.c_str(), &status) != 0) return {};
  if (status.st_uid == ::geteuid()) return {};
  ownership.user_ = status.st_uid;
  ownership.group_ = status.st_gid;
  return ownership;
}

void Ownership::apply(const fs::path& path, bool is_secret) const {
  if (!user_) return;
  // The owner can change these folders meanwhile, and must not gain another file by a link.
  const Descriptor file(::open(path.c_str(), O_PATH | O_NOFOLLOW | O_CLOEXEC));
  struct stat status {};
  if (::fstat(file.get(), &status) != 0 || S_ISLNK(status.st_mode) ||
      (!S_ISDIR(status.st_mode) && status.st_nlink > 1))
    return;
  const std::string same_file = fmt::format("/proc/self/fd/{}", file.get());
  if (permissions_ && !is_secret) {
    const mode_t searchable = S_ISDIR(status.st_mode) ? (*permissions_ & 0444) >> 2 : 0;
    ::chmod(same_file.c_str(), *permissions_ | searchable);
  }
  // Only root can give a file away. Others can at least share it with the library's group.
  for (const uid_t user : {*user_, status.st_uid}) {
    if (::fchownat(file.get(), "", user, group_, AT_EMPTY_PATH) == 0) return;
  }
}

void Ownership::apply_to_disk_folder(const fs::path& folder) const {
  struct stat status {};
  if (!user_ || ::geteuid() != 0 || ::stat(folder.c_str(), &status) != 0) return;
  if (status.st_uid == *user_ || (status.st_mode & S_IWOTH) != 0 ||
      (status.st_gid == group_ && (status.st_mode & S_IWGRP) != 0))
    return;
  const auto is_the_drives_own = [](const fs::directory_entry& entry) {
    return entry.path().filename() == "lost+found";
  };
  if (!std::ranges::all_of(fs::directory_iterator(folder), is_the_drives_own)) {
    throw std::runtime_error(fmt::format(
        "the library's owner (user {}) cannot write to {}; choose an empty or a new folder", *user_,
        folder.string()));
  }
  apply(fs::canonical(folder));
}

}  // namespace stripecast::storage
