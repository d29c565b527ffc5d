#pragma once

#include <map>
#include <mutex>

#include "storage/disks/disk_locks.hpp"
#include "storage/library/disk_editor.hpp"

namespace stripecast::storage {

// Finds the library's disks by their labels, and notices when one has gone. A folder that has no
// label of ours is never written to. Safe on any thread.
class DiskFinder {
 public:
  DiskFinder(std::shared_ptr<FileSystem> files, std::shared_ptr<DiskLocks> locks, DiskSet& disks,
             const MetadataStore& metadata, DiskEditor& registry, std::stop_token stop)
      : files_(std::move(files)),
        locks_(std::move(locks)),
        disks_(disks),
        metadata_(metadata),
        registry_(registry),
        stop_(std::move(stop)) {}
  DiskFinder(const DiskFinder&) = delete;
  DiskFinder& operator=(const DiskFinder&) = delete;
  ~DiskFinder() { locks_->release_all(); }

  // For the opening of a library. Throws if a disk shows that it must not be opened. Unless it
  // `needs_disks`, it says nothing of those that it cannot find.
  void find_all(Clock::duration timeout, bool needs_disks);
  // Returns the disks that have come or gone. A folder that hangs is left to a later call.
  [[nodiscard]] std::vector<DiskId> look_again(Clock::duration timeout);
  // Takes back the disk in a folder, or throws.
  void take_back(const std::filesystem::path& folder);

  [[nodiscard]] const std::shared_ptr<DiskLocks>& locks() const { return locks_; }

 private:
  using Entries = std::shared_ptr<const std::vector<DiskEntry>>;
  struct Probe {
    DetachedWorker worker;
    std::future<std::optional<FoundDisk>> result;  // Empty if the open disk is as it was.
    std::string problem;
    std::string logged_problem;
  };
  // What a round of probes has brought.
  struct Results {
    std::vector<FoundDisk> found;
    std::vector<DiskId> gone;
    std::exception_ptr refusal;   // A reason not to open the library at all.
    std::exception_ptr shortage;  // Of descriptors, memory or threads.
  };

  void start_probe(const std::filesystem::path& path, const Entries& entries);
  void start_probes(std::span<const FoundDisk> found_already);
  void wait(Clock::time_point deadline);
  void collect(Results& results);
  void note_failure(const std::filesystem::path& folder, const std::runtime_error& error,
                    Results& results);
  bool learn_disks(std::span<const FoundDisk> found);
  // Leaves in `found` those that it has attached.
  void attach(std::vector<FoundDisk>& found);
  // Empty if it can be attached.
  [[nodiscard]] std::string objection_to(const FoundDisk& found);
  void log_problems();

  std::shared_ptr<FileSystem> files_;
  std::shared_ptr<DiskLocks> locks_;
  DiskSet& disks_;
  const MetadataStore& metadata_;
  DiskEditor& registry_;
  std::stop_token stop_;
  std::mutex mutex_;
  std::map<std::filesystem::path, Probe> probes_;
};

}  // namespace stripecast::storage
