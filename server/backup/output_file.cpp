#include "server/backup/output_file.hpp"

#include <fcntl.h>
#include <fmt/format.h>
#include <unistd.h>

#include <cerrno>
#include <random>

namespace stripecast::server {

namespace fs = std::filesystem;

OutputFile::OutputFile(fs::path path)
    : path_(std::move(path)),
      draft_(fs::absolute(path_).parent_path() /
             fmt::format("{}{}-{}", kDraftPrefix, ::getpid(), std::random_device()())),
      descriptor_(::open(draft_.parent_path().c_str(), O_WRONLY | O_TMPFILE, 0666)),
      has_name_(!descriptor_) {
  if (has_name_)
    descriptor_ = storage::Descriptor(::open(draft_.c_str(), O_WRONLY | O_CREAT | O_EXCL, 0666));
  if (!descriptor_) fail();
}

OutputFile::OutputFile(fs::path path, storage::Descriptor descriptor)
    : path_(std::move(path)), descriptor_(std::move(descriptor)) {
  if (!descriptor_) fail();
}

OutputFile OutputFile::for_argument(const fs::path& path) {
  if (path == "-") return {path, storage::Descriptor(::dup(STDOUT_FILENO))};
  std::error_code ignored;
  if (!fs::exists(path, ignored)) return OutputFile(path);
  if (fs::is_regular_file(path, ignored)) return OutputFile(fs::canonical(path));
  return {path, storage::Descriptor(::open(path.c_str(), O_WRONLY))};
}

OutputFile::~OutputFile() {
  if (!draft_.empty()) ::unlink(draft_.c_str());
}

void OutputFile::write(std::string_view bytes) const {
  while (!bytes.empty()) {
    const ssize_t put = ::write(descriptor_.get(), bytes.data(), bytes.size());
    if (put < 0 && errno != EINTR) fail();
    if (put > 0) bytes.remove_prefix(static_cast<std::size_t>(put));
  }
}

fs::path OutputFile::seal() {
  if (::fdatasync(descriptor_.get()) != 0) fail();
  return has_name_ ? draft_ : fs::path(fmt::format("/proc/self/fd/{}", descriptor_.get()));
}

void OutputFile::finish() {
  if (draft_.empty()) return;
  const fs::path sealed = seal();
  // A link cannot replace a file.
  if (!has_name_ &&
      ::linkat(AT_FDCWD, sealed.c_str(), AT_FDCWD, draft_.c_str(), AT_SYMLINK_FOLLOW) != 0)
    fail();
  if (::rename(draft_.c_str(), path_.c_str()) != 0) fail();
  draft_.clear();
}

void OutputFile::fail() const {
  const int error = errno;
  storage::throw_system_error("cannot write " + path_.string(), error);
}

}  // namespace stripecast::server
