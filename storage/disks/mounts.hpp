#pragma once

#include <cstdint>
#include <filesystem>
#include <optional>

namespace stripecast::storage {

// The drive of a disk's folder, or of its parent if it is yet to be made.
[[nodiscard]] std::optional<std::uint64_t> drive_for_disk(const std::filesystem::path& folder);

// Throws if /etc/fstab has a drive for that place which is not mounted, since the disk would then
// fill the drive below. As for mount(8), LIBMOUNT_FSTAB may name another file.
void require_mounted(const std::filesystem::path& folder);

}  // namespace stripecast::storage
