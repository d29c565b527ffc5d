#include "storage/disks/disk_locks.hpp"

#include <thread>

#include "storage/io/waiting.hpp"

namespace stripecast::storage {

std::shared_ptr<FolderLock> DiskLocks::take(DiskId disk, const std::filesystem::path& folder) {
  // A process that is killed lets go of its library a moment before it lets go of the disks.
  constexpr int kTries = 10;
  if (mode_ == LockMode::kNone) return nullptr;
  for (int tries = 0; tries < kTries; ++tries, std::this_thread::sleep_for(kPollInterval)) {
    if (auto taken = files_->try_lock(folder, mode_)) {
      const std::scoped_lock lock(mutex_);
      if (is_closed_) throw Interrupted();
      for (auto [each, end] = held_.equal_range(disk); each != end;)
        each = each->second.expired() ? held_.erase(each) : std::next(each);
      held_.emplace(disk, taken);
      return taken;
    }
    for (std::shared_ptr<FolderLock>& own : held_for(disk)) {
      if (own->is_on(folder)) return std::move(own);
    }
    // The library's own lock covers a disk that shares its folder.
    if (std::error_code ignored; std::filesystem::equivalent(folder, library_, ignored))
      return nullptr;
  }
  throw DiskInUse(folder);
}

void DiskLocks::release_all() {
  const std::scoped_lock lock(mutex_);
  is_closed_ = true;
  for (const auto& [disk, each] : held_) {
    if (const auto own = each.lock()) own->release();
  }
}

std::vector<std::shared_ptr<FolderLock>> DiskLocks::held_for(DiskId disk) {
  std::vector<std::shared_ptr<FolderLock>> locks;
  const std::scoped_lock lock(mutex_);
  for (auto [each, end] = held_.equal_range(disk); each != end; ++each) {
    if (auto own = each->second.lock()) locks.push_back(std::move(own));
  }
  return locks;
}

}  // namespace stripecast::storage
