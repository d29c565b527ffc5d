#include "storage/library/library_lock.hpp"

#include <fcntl.h>
#include <sys/file.h>

namespace stripecast::storage {

std::optional<LibraryLock> LibraryLock::try_take(const std::filesystem::path& library,
                                                 LockMode mode) {
  // The folder itself is locked, since a lock file could be deleted from under its holder.
  File folder(library, O_RDONLY | O_DIRECTORY);
  if (folder.try_lock(mode)) return LibraryLock(std::move(folder), mode);
  return std::nullopt;
}

void LibraryLock::release() const { ::flock(folder_.descriptor(), LOCK_UN); }

}  // namespace stripecast::storage
