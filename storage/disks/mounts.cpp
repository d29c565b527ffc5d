#include "storage/disks/mounts.hpp"

#include <fmt/format.h>
#include <mntent.h>

#include <array>
#include <cstdlib>
#include <memory>

#include "storage/disks/disk_paths.hpp"
#include "storage/io/file.hpp"

namespace stripecast::storage {

std::optional<std::uint64_t> drive_for_disk(const std::filesystem::path& folder) {
  const auto own = drive_of(folder);
  return own ? own : drive_of(plain_path(folder).parent_path());
}

void require_mounted(const std::filesystem::path& folder) {
  const char* const named = std::getenv("LIBMOUNT_FSTAB");
  const char* const table_path = named != nullptr ? named : "/etc/fstab";
  const std::unique_ptr<std::FILE, int (*)(std::FILE*)> table(::setmntent(table_path, "re"),
                                                              ::endmntent);
  const std::string path = real_path(folder) / "";
  mntent entry{};
  for (std::array<char, 4096> line{};
       table && ::getmntent_r(table.get(), &entry, line.data(), line.size()) != nullptr;) {
    // A folder that is bound to another may well be on its parent's drive.
    if (entry.mnt_dir[0] != '/' || ::hasmntopt(&entry, "bind") != nullptr ||
        ::hasmntopt(&entry, "rbind") != nullptr)
      continue;
    // Only the paths on the way are looked at, since any other drive may hang.
    const std::filesystem::path point = plain_path(entry.mnt_dir);
    if (!point.has_relative_path() || !path.starts_with((point / "").native())) continue;
    // The dot sets an automounter going.
    if (const auto drive = drive_of(point / "."); !drive || drive == drive_of(point.parent_path()))
      throw std::runtime_error(
          fmt::format("{} has a drive for {}, but none is mounted there; mount it first",
                      table_path, point.string()));
  }
}

}  // namespace stripecast::storage
