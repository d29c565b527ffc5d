// scrub, disk, copies and recover.

#include <fmt/format.h>
#include <spdlog/spdlog.h>

#include "media/console/json_text.hpp"
#include "media/console/progress_bar.hpp"
#include "media/text/quantity.hpp"
#include "server/clips/clip_name.hpp"
#include "server/commands/commands.hpp"
#include "server/control/librarian.hpp"
#include "storage/disks/disk_paths.hpp"
#include "storage/setup/recover.hpp"

namespace stripecast::server {
namespace {

namespace fs = std::filesystem;
using storage::Findings;

Findings run(const fs::path& library, const Chore& chore) {
  media::ProgressBar bar;
  return find_librarian(library)->run(chore, [&bar](const storage::Progress& progress) {
    bar.show(progress.task, "",
             static_cast<double>(progress.done) /
                 static_cast<double>(std::max<std::uint64_t>(1, progress.total)));
  });
}

bool name_the_harmed(const Findings& findings) {
  for (const std::string& name : findings.unreadable)
    fmt::print("damaged {}: part of it cannot be read from any disk\n", name);
  for (const std::string& name : findings.endangered) {
    if (!findings.unreadable.contains(name))
      fmt::print("endangered {}: it plays, but lacks copies\n", name);
  }
  std::fflush(stdout);
  if (!findings.unreadable.empty()) {
    spdlog::error(
        "{} damaged {} cannot be repaired; bring back any missing disk, or use `add --replace` or "
        "`rm`",
        findings.unreadable.size(), findings.unreadable.size() == 1 ? "clip" : "clips");
  } else if (!findings.endangered.empty()) {
    spdlog::error("some copies cannot be made: {}", findings.cause);
  }
  return findings.is_well();
}

std::string print_written(const Findings& findings) {
  return fmt::format("{} {} ({})", findings.pieces_written,
                     findings.pieces_written == 1 ? "piece" : "pieces",
                     media::print_size(findings.bytes_written));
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
  const Findings findings = run(library, {Chore::Kind::kScrub});
  fmt::print("verified {} pieces, of which {} bad; wrote {}\n", findings.pieces_checked,
             findings.pieces_bad, print_written(findings));
  return name_the_harmed(findings);
}

bool add_disk(const fs::path& library, const fs::path& folder) {
  const Findings findings =
      run(library, {.kind = Chore::Kind::kAddDisk, .disk = fs::absolute(folder)});
  fmt::print("added the disk {}; wrote {}\n", folder.string(), print_written(findings));
  return name_the_harmed(findings);
}

bool remove_disk(const fs::path& library, const fs::path& folder) {
  const Findings findings =
      run(library, {.kind = Chore::Kind::kRemoveDisk, .disk = fs::absolute(folder)});
  if (findings.is_well())
    fmt::print("removed the disk {}; wrote {}\n", folder.string(), print_written(findings));
  return name_the_harmed(findings);
}

bool set_copies(const fs::path& library, std::uint32_t copies,
                const std::vector<std::string>& names) {
  for (const std::string& name : names) check_clip_name(name);
  const Findings findings =
      run(library, {.kind = Chore::Kind::kSetCopies, .clips = names, .copies = copies});
  for (const std::string& name : names) {
    if (findings.is_well())
      fmt::print("{} has {} {}\n", name, copies, copies == 1 ? "copy" : "copies");
  }
  return name_the_harmed(findings);
}

void list_disks(const fs::path& library, bool as_json) {
  const boost::json::array disks = find_librarian(library, Intent::kReadDisks)->disks();
  if (as_json) return fmt::print("{}", media::print_json(boost::json::object{{"disks", disks}}));
  constexpr std::string_view kRow = "{:>4}  {:12}  {:>10}  {}\n";
  fmt::print(kRow, "DISK", "STATE", "STORED", "PATH");
  for (const boost::json::value& disk : disks) {
    fmt::print(kRow, disk.at("id").to_number<std::uint32_t>(), disk.at("state").as_string().c_str(),
               media::print_size(disk.at("bytes_stored").to_number<std::uint64_t>()),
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

  const storage::Recovery recovery = storage::recover_library(*lock, disks);
  fmt::print("recovered {} {} from {} {}\n", recovery.clips, recovery.clips == 1 ? "clip" : "clips",
             recovery.disks, recovery.disks == 1 ? "disk" : "disks");
  for (const fs::path& disk : recovery.missing_disks) {
    spdlog::warn("the disk {} is missing; bring it back, or use `stripecast disk remove`",
                 disk.string());
  }
  return name_the_harmed(
      {.unreadable = {recovery.incomplete_clips.begin(), recovery.incomplete_clips.end()}});
}

}  // namespace stripecast::server
