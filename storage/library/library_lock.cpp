#include "storage/library/library_lock.hpp"

#include <fcntl.h>
#include <sys/file.h>

#include <cerrno>

namespace stripecast::storage {

std::optional<LibraryLock> LibraryLock::try_take(const std::filesystem::path& library) {
  // The folder itself is locked, since a lock file could be deleted from under its holder.
  File folder(library, O_RDONLY | O_DIRECTORY);
  if (::flock(folder.descriptor(), LOCK_EX | LOCK_NB) == 0) return LibraryLock(std::move(folder));
  if (errno != EWOULDBLOCK) throw_system_error("cannot lock " + library.string(), errno);
  return std::nullopt;
}

}  // namespace stripecast::storage
