#pragma once

#include <map>
#include <mutex>

#include "storage/library/ledger.hpp"

namespace stripecast::storage {

// Finds the library's disks by their labels, and notices when one has gone. A folder that has no
// label of ours is never written to. Safe on any thread.
class DiskFinder {
 public:
  DiskFinder(std::shared_ptr<FileSystem> files, DiskSet& disks, Ledger& ledger,
             std::stop_token stop)
      : files_(std::move(files)), disks_(disks), ledger_(ledger), stop_(std::move(stop)) {}

  // For the opening of a library. Throws if a disk shows that it must not be opened.
  void find_all(Clock::duration patience);
  // Returns the disks that have come or gone. A folder that hangs is left to a later call.
  [[nodiscard]] std::vector<DiskId> look_again(Clock::duration patience);
  // Takes back the disk in a folder, or throws.
  void take_back(const std::filesystem::path& folder);

 private:
  struct Sighting {
    DiskId disk{};
    std::shared_ptr<DiskFolder> folder;  // Null if the disk is open, and all is as it was.
    ChangeNumber last_change{};
  };
  struct Lookout {
    Worker worker;
    std::future<Sighting> sighting;
    std::string complaint;  // The last one logged.
  };

  void start_looking(const std::filesystem::path& folder,
                     const std::shared_ptr<const std::vector<DiskEntry>>& entries,
                     std::optional<DiskId> open_disk);
  void start_looking_everywhere();
  void wait(Clock::time_point deadline);
  [[nodiscard]] std::vector<DiskId> take_sightings(bool is_opening);
  void admit(const Sighting& sighting);
  void complain(const std::filesystem::path& folder, const std::string& cause);

  std::shared_ptr<FileSystem> files_;
  DiskSet& disks_;
  Ledger& ledger_;
  std::stop_token stop_;
  std::mutex mutex_;
  std::map<std::filesystem::path, Lookout> lookouts_;
};

}  // namespace stripecast::storage
