#include "storage/io/file_system.hpp"

#include <fcntl.h>
#include <spdlog/spdlog.h>
#include <sys/file.h>
#include <unistd.h>

#include <cerrno>

namespace stripecast::storage {
namespace {

namespace fs = std::filesystem;

class RealFile final : public DiskFile {
 public:
  explicit RealFile(File file) : file_(std::move(file)) {}

  std::uint64_t size() const override { return file_.size(); }
  std::string read(std::uint64_t offset, std::size_t maximum) const override {
    return file_.read(offset, maximum);
  }
  void write(std::uint64_t offset, std::string_view bytes) override { file_.write(offset, bytes); }
  void resize(std::uint64_t size) override { file_.resize(size); }
  void sync() override { file_.sync(); }
  int descriptor() const override { return file_.descriptor(); }

  bool reserve(std::uint64_t offset, std::uint64_t bytes) override {
    if (::fallocate(descriptor(), 0, static_cast<off_t>(offset), static_cast<off_t>(bytes)) == 0)
      return true;
    if (errno == ENOSPC || errno == EDQUOT || errno == EFBIG) return false;
    if (errno != EOPNOTSUPP) throw_system_error("cannot grow " + file_.path().string(), errno);
    resize(std::max(size(), offset + bytes));
    return true;
  }

  bool is_at(const fs::path& path) const override { return file_.is_at(path); }

  std::int64_t transfer(scheduler::Direction direction, std::uint64_t offset,
                        std::span<std::byte> pages) override {
    ssize_t count = 0;
    do {
      count = direction == scheduler::Direction::kRead
                  ? ::pread(descriptor(), pages.data(), pages.size(), static_cast<off_t>(offset))
                  : ::pwrite(descriptor(), pages.data(), pages.size(), static_cast<off_t>(offset));
    } while (count < 0 && errno == EINTR);
    return count < 0 ? -errno : count;
  }

 private:
  File file_;
};

class RealFolderLock final : public FolderLock {
 public:
  explicit RealFolderLock(File folder) : folder_(std::move(folder)) {}

  bool is_on(const fs::path& folder) const override { return folder_.is_at(folder); }
  void release() override { ::flock(folder_.descriptor(), LOCK_UN); }

 private:
  File folder_;
};

File open_for_writing(const fs::path& path, const Ownership& ownership) {
  try {
    return {path, O_RDWR};
  } catch (const std::system_error& error) {
    // A sick drive is often remounted read-only, and can then still serve.
    if (error.code() == std::errc::read_only_file_system) return {path, O_RDONLY};
    if (error.code() != std::errc::no_such_file_or_directory) throw;
  }
  File file(path, O_RDWR | O_CREAT | O_EXCL);
  ownership.apply(path);
  return file;
}

void use_direct_io_if_possible(const File& file) {
  if (::fcntl(file.descriptor(), F_SETFL, O_DIRECT) == 0) return;
  static std::once_flag logged;
  std::call_once(logged, [&] {
    spdlog::info("{} refuses direct I/O; using the page cache where that happens",
                 file.path().parent_path().string());
  });
}

class RealFileSystem final : public FileSystem {
 public:
  explicit RealFileSystem(const Ownership& ownership) : ownership_(ownership) {}

  std::shared_ptr<DiskFile> open(const fs::path& path, Use use) override {
    const bool writes = use == Use::kWrite || use == Use::kSlots;
    File file = writes ? open_for_writing(path, ownership_) : File(path, O_RDONLY);
    if (use == Use::kSlots || use == Use::kReadSlots) use_direct_io_if_possible(file);
    return std::make_shared<RealFile>(std::move(file));
  }

  // The folder itself is locked, since a lock file could be deleted from under its holder.
  std::shared_ptr<FolderLock> try_lock(const fs::path& folder, LockMode mode) override {
    File file(folder, O_RDONLY | O_DIRECTORY);
    return file.try_lock(mode) ? std::make_shared<RealFolderLock>(std::move(file)) : nullptr;
  }

  bool exists(const fs::path& path) override {
    std::error_code error;
    const bool is_there = fs::exists(path, error);
    check(error, "cannot look for ", path);
    return is_there;
  }

  void rename(const fs::path& from, const fs::path& to) override {
    std::error_code error;
    fs::rename(from, to, error);
    check(error, "cannot replace ", to);
  }

  void remove(const fs::path& path) override {
    std::error_code error;
    fs::remove(path, error);
    check(error, "cannot remove ", path);
  }

  void sync_folder(const fs::path& folder) override { storage::sync_folder(folder); }

  std::uint64_t free_bytes(const fs::path& folder) override {
    std::error_code error;
    const fs::space_info space = fs::space(folder, error);
    check(error, "cannot examine ", folder);
    return space.available;
  }

 private:
  static void check(std::error_code error, const std::string& action, const fs::path& path) {
    if (error) throw_system_error(action + path.string(), error.value());
  }

  Ownership ownership_;
};

}  // namespace

std::shared_ptr<FileSystem> real_file_system(const Ownership& ownership) {
  return std::make_shared<RealFileSystem>(ownership);
}

}  // namespace stripecast::storage
