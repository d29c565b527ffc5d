// scrub, disk, copies, restripe and recover.

#include <fmt/format.h>
#include <spdlog/spdlog.h>

#include "server/clips/clip_name.hpp"
#include "server/commands/commands.hpp"
#include "server/control/library_client.hpp"
#include "storage/disks/disk_paths.hpp"
#include "storage/disks/mounts.hpp"
#include "storage/setup/recover.hpp"
#include "support/json_text.hpp"
#include "support/progress_bar.hpp"
#include "support/quantity.hpp"

namespace stripecast::server {
namespace {

namespace fs = std::filesystem;
using storage::RepairReport;

storage::ProgressHandler show_on(ProgressBar& bar) {
  return [&bar](const storage::Progress& progress) {
    bar.show(progress.task, "",
             static_cast<double>(progress.done) /
                 static_cast<double>(std::max<std::uint64_t>(1, progress.total)));
  };
}

RepairReport run(const fs::path& library, const MaintenanceRequest& work) {
  ProgressBar bar;
  return connect_to_library(library)->run(work, show_on(bar));
}

bool print_harmed_clips(const RepairReport& report) {
  for (const std::string& name : report.unreadable)
    fmt::print("damaged {}: part of it cannot be read from any disk\n", name);
  for (const std::string& name : report.endangered) {
    if (!report.unreadable.contains(name))
      fmt::print("endangered {}: it plays, but lacks copies\n", name);
  }
  std::fflush(stdout);
  if (!report.unreadable.empty()) {
    spdlog::error(
        "{} damaged {} cannot be repaired; bring back any missing disk, or use `add --replace` or "
        "`rm`",
        report.unreadable.size(), report.unreadable.size() == 1 ? "clip" : "clips");
  } else if (!report.endangered.empty()) {
    spdlog::error("some copies cannot be made: {}", report.cause);
  }
  return report.is_healthy();
}

std::string print_written(const RepairReport& report) {
  return fmt::format("{} {} ({})", report.pieces_written,
                     report.pieces_written == 1 ? "piece" : "pieces",
                     print_size(report.bytes_written));
}

// Those that `init` makes when it is given none.
std::vector<fs::path> disks_within(const fs::path& library) {
  std::vector<fs::path> disks;
  std::error_code ignored;
  for (const fs::directory_entry& entry : fs::directory_iterator(library, ignored)) {
    std::error_code error;
    const bool has_label = fs::exists(entry.path() / storage::kLabelFileName, error);
    // A folder that we may not look into may be a disk.
    if (has_label || (error && entry.path().filename() != "lost+found"))
      disks.push_back(entry.path());
  }
  return disks;
}

}  // namespace

bool scrub_library(const fs::path& library) {
  const RepairReport report = run(library, {MaintenanceRequest::Kind::kScrub});
  fmt::print("verified {} pieces, of which {} bad; wrote {}\n", report.pieces_checked,
             report.pieces_bad, print_written(report));
  return print_harmed_clips(report);
}

bool add_disk(const fs::path& library, const fs::path& folder) {
  const RepairReport report = run(library, {.kind = MaintenanceRequest::Kind::kAddDisk,
                                            .disk = fs::absolute(folder),
                                            .drive = storage::drive_for_disk(folder)});
  fmt::print("added the disk {}; wrote {}\n", folder.string(), print_written(report));
  return print_harmed_clips(report);
}

bool remove_disk(const fs::path& library, const fs::path& folder) {
  const RepairReport report =
      run(library, {.kind = MaintenanceRequest::Kind::kRemoveDisk, .disk = fs::absolute(folder)});
  if (report.is_healthy())
    fmt::print("removed the disk {}; wrote {}\n", folder.string(), print_written(report));
  return print_harmed_clips(report);
}

bool set_copies(const fs::path& library, std::uint32_t copies,
                const std::vector<std::string>& names) {
  for (const std::string& name : names) check_clip_name(name);
  const RepairReport report = run(
      library, {.kind = MaintenanceRequest::Kind::kSetCopies, .clips = names, .copies = copies});
  for (const std::string& name : names) {
    if (report.is_healthy())
      fmt::print("{} has {} {}\n", name, copies, copies == 1 ? "copy" : "copies");
  }
  return print_harmed_clips(report);
}

bool restripe_library(const fs::path& library, std::optional<std::uint64_t> extent_size) {
  const RepairReport report =
      run(library, {.kind = MaintenanceRequest::Kind::kRestripe, .extent_size = extent_size});
  const storage::LibrarySettings settings =
      connect_to_library(library, LibraryUse::kReadCatalog)->catalog().settings();
  const bool is_healthy = print_harmed_clips(report);
  fmt::print("{} in extents of {}; wrote {}\n",
             is_healthy && report.extents_left == 0 ? "all clips lie" : "the rest lies",
             print_size(std::uint64_t{settings.extent_length()} * settings.block_size),
             print_written(report));
  std::fflush(stdout);
  if (report.extents_left > 0) {
    spdlog::error(
        "{} {} left as before, for lack of room or of working disks; see `stripecast disk ls`, and "
        "run this again",
        report.extents_left, report.extents_left == 1 ? "extent is" : "extents are");
  }
  return is_healthy && report.extents_left == 0;
}

void list_disks(const fs::path& library, bool as_json) {
  const boost::json::array disks = connect_to_library(library, LibraryUse::kReadDisks)->disks();
  if (as_json) return fmt::print("{}", print_json(boost::json::object{{"disks", disks}}));
  constexpr std::string_view kRow = "{:>4}  {:12}  {:>10}  {}\n";
  fmt::print(kRow, "DISK", "STATE", "STORED", "PATH");
  for (const boost::json::value& disk : disks) {
    fmt::print(kRow, disk.at("id").to_number<std::uint32_t>(), disk.at("state").as_string().c_str(),
               print_size(disk.at("bytes_stored").to_number<std::uint64_t>()),
               disk.at("path").as_string().c_str());
  }
}

bool recover(const fs::path& library, std::vector<fs::path> disks) {
  if (disks.empty()) disks = disks_within(library);
  if (disks.empty()) throw UsageError("name each of the library's disks with --disk");
  std::vector<fs::path> made;
  storage::make_folder(storage::real_path(library), made);
  const auto lock = lock_unless_served(library);
  if (!lock) throw std::runtime_error("stop the server of " + library.string() + " first");

  ProgressBar bar;
  const storage::RecoveryReport recovery =
      storage::recover_library(*lock, disks, storage::real_file_system(), show_on(bar));
  bar.clear();
  fmt::print("recovered {} {} from {} {}\n", recovery.clips, recovery.clips == 1 ? "clip" : "clips",
             recovery.disks, recovery.disks == 1 ? "disk" : "disks");
  for (const fs::path& disk : recovery.missing_disks) {
    spdlog::warn("the disk {} is missing; bring it back, or use `stripecast disk remove`",
                 disk.string());
  }
  return print_harmed_clips(
      {.unreadable = {recovery.incomplete_clips.begin(), recovery.incomplete_clips.end()}});
}

}  // namespace stripecast::server
