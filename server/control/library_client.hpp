#pragma once

#include <chrono>
#include <filesystem>
#include <functional>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <string_view>

#include "server/clips/stored_form.hpp"
#include "storage/catalog/catalog.hpp"
#include "storage/library/library_lock.hpp"
#include "storage/maintenance/repair_report.hpp"

namespace stripecast::storage {
class Maintenance;
}

namespace stripecast::server {

// One of the long jobs of storage::Maintenance.
struct MaintenanceRequest {
  enum class Kind : std::uint8_t { kScrub, kAddDisk, kRemoveDisk, kSetCopies, kRestripe };

  Kind kind{};
  std::filesystem::path disk;  // Absolute.
  std::vector<std::string> clips;
  std::uint32_t copies = 0;
  std::optional<std::uint64_t> extent_size;
  std::optional<std::uint64_t> drive;  // On which the command sees a disk that is to be added.
};

// Does a command's work on the disks: this process if it owns them, or else the running server.
class LibraryClient {
 public:
  using Sink = std::function<void(std::string_view bytes)>;

  virtual ~LibraryClient() = default;

  // Also for an edit, which is refused if the clip is no longer what that began with.
  virtual void add(const NewClip& clip) = 0;
  virtual void rename(const std::string& old_name, const std::string& name) = 0;
  virtual void revoke_link(const std::string& clip, const std::string& link,
                           std::chrono::sys_seconds expiry) = 0;
  virtual void remove(std::span<const std::string> names) = 0;
  // Throws if the clip no longer has that blob.
  virtual void read(storage::ClipId clip, const BlobRange& range, const Sink& sink) = 0;
  // To read from.
  [[nodiscard]] virtual storage::Catalog catalog() = 0;
  // Brings a node's catalog up to date.
  virtual void refresh() = 0;
  virtual storage::RepairReport run(const MaintenanceRequest& work,
                                    const storage::ProgressHandler& progress) = 0;
  // As in /api/stats.
  [[nodiscard]] virtual boost::json::array disks() = 0;

  // On a node, also one that is newer than its catalog. Throws if there is none.
  [[nodiscard]] storage::Manifest manifest(const std::string& name);
  [[nodiscard]] std::string read_whole(storage::ClipId clip, const BlobRange& range);
  void read_file(storage::ClipId clip, const Mp4File& file, const Sink& sink);
};

[[nodiscard]] std::unique_ptr<LibraryClient> make_local_client(
    std::shared_ptr<storage::Maintenance> maintenance);
[[nodiscard]] std::unique_ptr<LibraryClient> make_remote_client(std::filesystem::path library);

// Takes the library's lock, waiting while another command has it. Empty if a server has it.
[[nodiscard]] std::optional<storage::LibraryLock> lock_unless_served(
    const std::filesystem::path& library);

// What a command does with the library. The last two write nothing, and need no right to.
enum class LibraryUse : std::uint8_t { kChange, kReadDisks, kReadCatalog };
[[nodiscard]] std::unique_ptr<LibraryClient> connect_to_library(
    const std::filesystem::path& library, LibraryUse use = LibraryUse::kChange);

}  // namespace stripecast::server
