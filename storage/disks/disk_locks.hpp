#pragma once

#include <map>
#include <memory>
#include <mutex>
#include <stdexcept>

#include "storage/format/manifest.hpp"
#include "storage/io/file_system.hpp"

namespace stripecast::storage {

// Another library folder, such as a copy of this one, has the disk open.
class DiskInUse : public std::runtime_error {
 public:
  explicit DiskInUse(const std::filesystem::path& folder)
      : std::runtime_error(
            "the disk " + folder.string() +
            " is in use by another copy of this library; stop its server or command") {}
};

// The locks by which one library at a time holds a disk. Safe on any thread.
class DiskLocks {
 public:
  DiskLocks(std::shared_ptr<FileSystem> files, std::filesystem::path library, LockMode mode)
      : files_(std::move(files)), library_(std::move(library)), mode_(mode) {}

  // The lock lasts as long as the result, which is null where none is needed. Throws DiskInUse. It
  // may hang with the drive.
  [[nodiscard]] std::shared_ptr<FolderLock> take(DiskId disk, const std::filesystem::path& folder);
  // Also those that a thread on a hanging drive still has. None is taken after this.
  void release_all();

 private:
  [[nodiscard]] std::vector<std::shared_ptr<FolderLock>> held_for(DiskId disk);

  std::shared_ptr<FileSystem> files_;
  std::filesystem::path library_;
  LockMode mode_;
  std::mutex mutex_;
  std::multimap<DiskId, std::weak_ptr<FolderLock>> held_;
  bool is_closed_ = false;
};

}  // namespace stripecast::storage
