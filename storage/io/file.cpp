#include "storage/io/file.hpp"

#include <fcntl.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cerrno>
#include <system_error>

namespace stripecast::storage {

void throw_system_error(std::string_view action, int error) {
  throw std::system_error(error, std::generic_category(), std::string(action));
}

bool is_out_of_resources(int error) {
  return error == EMFILE || error == ENFILE || error == ENOMEM || error == ENOBUFS ||
         error == EAGAIN;
}

bool is_permission_denied(int error) { return error == EACCES || error == EPERM; }

File::File(std::filesystem::path path, int flags, unsigned mode)
    : path_(std::move(path)), descriptor_(::open(path_.c_str(), flags | O_CLOEXEC, mode)) {
  if (!descriptor_) throw_system_error("cannot open " + path_.string(), errno);
}

std::uint64_t File::size() const {
  struct stat status {};
  if (::fstat(descriptor(), &status) != 0) {
    throw_system_error("cannot examine " + path_.string(), errno);
  }
  return static_cast<std::uint64_t>(status.st_size);
}

std::string File::read(std::uint64_t offset, std::size_t maximum) const {
  std::string bytes(maximum, '\0');
  std::size_t filled = 0;
  while (filled < maximum) {
    const ssize_t got = ::pread(descriptor(), &bytes[filled], maximum - filled,
                                static_cast<off_t>(offset + filled));
    if (got == 0) break;
    if (got < 0 && errno != EINTR) throw_system_error("cannot read " + path_.string(), errno);
    if (got > 0) filled += static_cast<std::size_t>(got);
  }
  bytes.resize(filled);
  return bytes;
}

void File::write(std::uint64_t offset, std::string_view bytes) const {
  while (!bytes.empty()) {
    const ssize_t put =
        ::pwrite(descriptor(), bytes.data(), bytes.size(), static_cast<off_t>(offset));
    if (put < 0 && errno == EINTR) continue;
    if (put < 0) throw_system_error("cannot write " + path_.string(), errno);
    bytes.remove_prefix(static_cast<std::size_t>(put));
    offset += static_cast<std::uint64_t>(put);
  }
}

void File::resize(std::uint64_t size) const {
  if (::ftruncate(descriptor(), static_cast<off_t>(size)) != 0) {
    throw_system_error("cannot resize " + path_.string(), errno);
  }
}

void File::sync() const {
  if (::fdatasync(descriptor()) != 0) throw_system_error("cannot sync " + path_.string(), errno);
}

bool File::is_at(const std::filesystem::path& path) const {
  struct stat ours {};
  struct stat theirs {};
  if (::fstat(descriptor(), &ours) == 0 && ::stat(path.c_str(), &theirs) == 0)
    return ours.st_dev == theirs.st_dev && ours.st_ino == theirs.st_ino;
  if (const int error = errno; error != ENOENT)
    throw_system_error("cannot examine " + path.string(), error);
  return false;
}

bool File::try_lock(LockMode mode) const {
  const int operation = mode == LockMode::kExclusive ? LOCK_EX
                        : mode == LockMode::kShared  ? LOCK_SH
                                                     : LOCK_UN;
  if (::flock(descriptor(), operation | LOCK_NB) == 0) return true;
  if (const int error = errno; error != EWOULDBLOCK)
    throw_system_error("cannot lock " + path_.string(), error);
  return false;
}

void sync_folder(const std::filesystem::path& folder) {
  const File file(folder, O_RDONLY | O_DIRECTORY);
  // Some file systems cannot sync a folder, and say so.
  if (::fsync(file.descriptor()) != 0 && errno != EINVAL && errno != ENOSYS) {
    throw_system_error("cannot sync " + folder.string(), errno);
  }
}

std::optional<std::uint64_t> drive_of(const std::filesystem::path& path) {
  struct stat status {};
  return ::stat(path.c_str(), &status) == 0 ? std::optional(status.st_dev) : std::nullopt;
}

}  // namespace stripecast::storage
