#pragma once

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
};

// Does a command's work on the disks: this process if it owns them, or else the running server.
class LibraryClient {
 public:
  // Gets the next bytes of a blob, and the size of the whole.
  using Sink = std::function<void(std::string_view bytes, std::uint64_t total)>;

  virtual ~LibraryClient() = default;

  virtual void add(const NewClip& clip) = 0;
  virtual void remove(std::span<const std::string> names) = 0;
  // Throws if the name has come to mean another clip than `id`, where that is given.
  virtual void export_blob(const std::string& name, std::optional<storage::ClipId> id,
                           const std::string& role, const Sink& sink) = 0;
  // To read from.
  [[nodiscard]] virtual storage::Catalog catalog() = 0;
  // Brings a node's catalog up to date.
  virtual void refresh() = 0;
  virtual storage::RepairReport run(const MaintenanceRequest& work,
                                    const storage::ProgressHandler& progress) = 0;
  // As in /api/stats.
  [[nodiscard]] virtual boost::json::array disks() = 0;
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
