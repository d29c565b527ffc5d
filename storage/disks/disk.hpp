#pragma once

#include <atomic>
#include <filesystem>
#include <memory>
#include <mutex>
#include <optional>
#include <span>

#include "scheduler/disks/disk_health.hpp"
#include "storage/disks/disk_folder.hpp"
#include "storage/disks/slot_allocator.hpp"
#include "storage/format/journal.hpp"
#include "storage/io/detached_worker.hpp"
#include "storage/io/waiting.hpp"

namespace stripecast::storage {

using scheduler::DiskCondition;

// Something could not be done on this disk. The others may be well.
class DiskError : public StorageError {
 public:
  DiskError(DiskId disk, const std::string& message) : StorageError(message), disk_(disk) {}

  [[nodiscard]] DiskId disk() const { return disk_; }

 private:
  DiskId disk_;
};

// A disk of the library, whether or not it is there. Safe on any thread. No call waits for ever: a
// drive that hangs gives a DiskError, like one that fails.
class Disk {
 public:
  // A call that the disk's worker is making.
  template <typename Result>
  struct Call {
    Result get() {
      while (!is_ready(result, kPollInterval)) disk.check_timeout(deadline);
      try {
        return result.get();
      } catch (const std::runtime_error& error) {
        disk.fail(error.what());
      }
    }

    Disk& disk;
    std::future<Result> result;
    Clock::time_point deadline;
  };

  static constexpr std::chrono::seconds kTimeout{30};
  static constexpr std::chrono::seconds kShortTimeout{5};

  Disk(DiskId id, std::filesystem::path path, DiskRole role, std::span<const DiskRange> free_ranges,
       std::stop_token stop);

  [[nodiscard]] DiskId id() const { return id_; }
  // Where it is, or was last seen.
  [[nodiscard]] std::filesystem::path path() const;
  void set_path(std::filesystem::path path);
  [[nodiscard]] DiskRole role() const { return role_; }
  void set_role(DiskRole role) { role_ = role; }
  // As the engine has last judged it.
  [[nodiscard]] DiskCondition condition() const { return condition_; }
  void set_condition(DiskCondition condition) { condition_ = condition; }

  // Null while the disk is missing.
  [[nodiscard]] std::shared_ptr<DiskFolder> folder() const;
  void set_folder(std::shared_ptr<DiskFolder> folder);
  // Why this process cannot open it, where that is no fault of the disk's. Otherwise empty.
  [[nodiscard]] std::string access_error() const;
  void set_access_error(std::string cause);
  // There, and not hanging.
  [[nodiscard]] bool is_reachable() const {
    return folder() && condition_ != DiskCondition::kHanging;
  }
  [[nodiscard]] bool is_up() const { return folder() && condition_ == DiskCondition::kHealthy; }
  [[nodiscard]] bool takes_pieces() const {
    return is_up() && (role_ == DiskRole::kMember || role_ == DiskRole::kFilling);
  }

  // Has `task` called with the folder. Calls to several disks can be begun before any is waited
  // for.
  template <typename Task, typename Result = std::invoke_result_t<Task, DiskFolder&>>
  [[nodiscard]] Call<Result> begin(Task task, Clock::duration timeout = kTimeout) {
    const auto refuse = [this](const char* cause) {
      std::promise<Result> refusal;
      refusal.set_exception(std::make_exception_ptr(std::runtime_error(cause)));
      return Call<Result>{*this, refusal.get_future(), {}};
    };
    std::shared_ptr<DiskFolder> open = folder();
    if (!open) return refuse("it is missing");
    if (*is_overdue_ || condition_ == DiskCondition::kHanging) return refuse("it does not answer");
    return {*this,
            worker_.run([task = std::move(task), open = std::move(open)] { return task(*open); }),
            Clock::now() + timeout};
  }

  // For a slot that another process has filled, perhaps in a file that it has made.
  void open_file_of(std::uint64_t position);

  // For the calls that have been begun, also those that nobody waits for any more.
  void wait_until_idle(Clock::time_point deadline) const {
    worker_.run([] {}).wait_until(deadline);
  }

  [[nodiscard]] std::uint64_t used_bytes() const { return used_bytes_; }
  // What the drive has left, plus the gaps in our own files.
  [[nodiscard]] Call<std::uint64_t> ask_free_bytes();
  // Its latest answer.
  [[nodiscard]] std::optional<std::uint64_t> free_bytes() const {
    const std::uint64_t bytes = free_space_->bytes;
    return bytes == UINT64_MAX || !is_reachable() ? std::nullopt : std::optional(bytes);
  }
  // The file system of that answer.
  [[nodiscard]] std::uint64_t drive() const { return free_space_->drive; }
  // Returns the slot's position, or nothing if the drive is full.
  [[nodiscard]] std::optional<std::uint64_t> allocate(std::uint32_t bytes);
  void release(DiskRange slot);
  // Only while no slot is on its way into the catalog.
  void reset_free_space(std::span<const DiskRange> free_ranges);
  // Gives the space past the last used slot back to the drive, if there is more than `slack`.
  void trim(std::uint64_t slack = 0);

 private:
  void check_timeout(Clock::time_point deadline);
  [[noreturn]] void fail(std::string_view cause) const;

  DiskId id_;
  std::stop_token stop_;
  std::atomic<DiskRole> role_;
  std::atomic<DiskCondition> condition_ = DiskCondition::kHealthy;
  DetachedWorker worker_;
  // A call has been given up on, and has not returned yet.
  std::shared_ptr<std::atomic<bool>> is_overdue_ = std::make_shared<std::atomic<bool>>();

  struct FreeSpace {
    std::atomic<std::uint64_t> bytes{UINT64_MAX};
    std::atomic<std::uint64_t> drive{0};
  };
  std::shared_ptr<FreeSpace> free_space_ = std::make_shared<FreeSpace>();
  mutable std::mutex place_mutex_;
  std::filesystem::path path_;
  std::shared_ptr<DiskFolder> folder_;
  std::string access_error_;

  std::mutex space_mutex_;
  SlotAllocator allocator_;
  std::atomic<std::uint64_t> used_bytes_;
};

}  // namespace stripecast::storage
