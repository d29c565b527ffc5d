#pragma once

#include <atomic>
#include <condition_variable>
#include <functional>
#include <map>
#include <mutex>
#include <random>
#include <vector>

#include "storage/io/file_system.hpp"

namespace stripecast::storage {

// Disks in memory, a folder each, that fail, hang, tear writes and forget what was not synced.
class FakeFileSystem final : public FileSystem,
                             public std::enable_shared_from_this<FakeFileSystem> {
 public:
  // kTears fails one write, having done part of it. The last two are faults of the process.
  enum class Fault : std::uint8_t {
    kNone,
    kTears,
    kDead,
    kFull,
    kHangs,
    kRots,
    kDenied,
    kNoMemory
  };
  using Path = std::filesystem::path;
  // Called before anything on a disk changes, with all other calls held up.
  using Hook = std::function<void(const Path& disk)>;

  void set_hook(Hook hook);
  void set_fault(const Path& disk, Fault fault);
  void heal();
  [[nodiscard]] std::uint64_t bytes_in(std::string_view name_prefix);

  // What the disks hold now, all of it durable.
  [[nodiscard]] std::shared_ptr<FakeFileSystem> copy();
  // Puts the disk of another image in the place of ours, which nobody may have open.
  void replace_disk(const Path& disk, FakeFileSystem& image);
  // What they might hold if the power failed now.
  [[nodiscard]] std::shared_ptr<FakeFileSystem> after_power_loss(std::mt19937_64& random);

  std::shared_ptr<DiskFile> open(const Path& path, Use use) override;
  std::shared_ptr<FolderLock> try_lock(const Path& folder, LockMode mode) override;
  bool exists(const Path& path) override;
  void rename(const Path& from, const Path& to) override;
  void remove(const Path& path) override;
  void sync_folder(const Path& folder) override;
  std::uint64_t free_bytes(const Path& folder) override;

  std::atomic<std::uint64_t> drive_bytes = 9 << 20;  // Of each disk.

 private:
  class File;
  class HeldLock;
  struct Change {
    std::uint64_t offset = 0;
    std::optional<std::string> bytes;  // Empty for a new size of `offset`.

    void apply_to(std::string& content) const;
  };
  struct Node {
    std::string content;
    std::string synced;
    std::vector<Change> unsynced;
  };
  using Names = std::map<Path, std::shared_ptr<Node>>;
  struct Folder {
    Names names;
    Names synced;
    Fault fault = Fault::kNone;
    std::weak_ptr<HeldLock> lock;
  };
  using Lock = std::unique_lock<std::recursive_mutex>;

  // These wait while the disk hangs.
  [[nodiscard]] Lock begin_call(const Path& disk);
  [[nodiscard]] Lock begin_change(const Path& disk);

  std::recursive_mutex mutex_;
  std::condition_variable_any has_healed_;
  std::map<Path, Folder> folders_;
  Hook hook_;
};

}  // namespace stripecast::storage
