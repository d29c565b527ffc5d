#include "media/libav/scratch_file.hpp"

#include <fcntl.h>
#include <fmt/format.h>
#include <unistd.h>

#include <cerrno>
#include <cstdlib>
#include <system_error>

namespace stripecast::media {
namespace {

[[noreturn]] void fail(std::string_view verb, const std::filesystem::path& folder, int error) {
  throw std::system_error(error, std::generic_category(),
                          fmt::format("cannot {} a temporary file in {}", verb, folder.string()));
}

}  // namespace

ScratchFile::ScratchFile(const std::filesystem::path& folder) : folder_(folder) {
  int descriptor = ::open(folder.c_str(), O_TMPFILE | O_RDWR | O_CLOEXEC, 0600);
  if (descriptor < 0) {
    // Not every file system has nameless files.
    std::string name = folder / ".scratch-XXXXXX";
    descriptor = ::mkostemp(name.data(), O_CLOEXEC);
    if (descriptor < 0) fail("make", folder, errno);
    ::unlink(name.c_str());
  }
  file_.reset(::fdopen(descriptor, "r+"));
  if (!file_) fail("open", folder, errno);
}

std::filesystem::path ScratchFile::path() const {
  return fmt::format("/proc/{}/fd/{}", ::getpid(), ::fileno(file_.get()));
}

void ScratchFile::write(std::uint64_t offset, std::string_view bytes) const {
  if (::fseeko(file_.get(), static_cast<off_t>(offset), SEEK_SET) != 0 ||
      std::fwrite(bytes.data(), 1, bytes.size(), file_.get()) != bytes.size() ||
      std::fflush(file_.get()) != 0) {
    fail("write", folder_, errno);
  }
}

std::string ScratchFile::contents() const {
  std::string bytes(size(), '\0');
  read(0, std::as_writable_bytes(std::span(bytes)));
  return bytes;
}

void ScratchFile::read(std::uint64_t offset, std::span<std::byte> bytes) const {
  // Past the stream's buffer, since others write to the file by its path.
  const ssize_t got =
      ::pread(::fileno(file_.get()), bytes.data(), bytes.size(), static_cast<off_t>(offset));
  if (got != std::ssize(bytes)) fail("read", folder_, got < 0 ? errno : EIO);
}

}  // namespace stripecast::media
