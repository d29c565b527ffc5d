#include "server/serving/folder_watcher.hpp"

#include <fmt/format.h>
#include <spdlog/spdlog.h>

#include <algorithm>

#include "server/clips/stored_form.hpp"
#include "storage/io/waiting.hpp"
#include "support/child_process.hpp"

namespace stripecast::server {
namespace {

namespace fs = std::filesystem;

constexpr std::chrono::seconds kInterval{1};
constexpr int kQuietScans = 3;

bool is_unfinished_download(const fs::path& file) {
  const fs::path extension = file.extension();
  return extension == ".part" || extension == ".partial" || extension == ".crdownload" ||
         extension == ".download" || extension == ".tmp";
}

// It changes when any of them does. Empty if the first is not there yet, or has no bytes.
std::string stamp_of(std::span<const fs::path> files) {
  std::string stamp;
  for (const fs::path& file : files) {
    std::error_code error;
    const std::uintmax_t size = fs::file_size(file, error);
    const fs::file_time_type changed = fs::last_write_time(file, error);
    if (stamp.empty() && (error || size == 0)) break;
    stamp += fmt::format("{} {} {}\n", file.native(), size, changed.time_since_epoch().count());
  }
  return stamp;
}

}  // namespace

FolderWatcher::FolderWatcher(fs::path folder, storage::Library& library)
    : folder_(std::move(folder)), library_(library) {
  writes_.watch(folder_);
  thread_ = std::jthread([this](const std::stop_token& stop) {
    for (; !stop.stop_requested(); pause(stop)) {
      try {
        scan(stop);
      } catch (const std::exception& error) {
        spdlog::error("{}", error.what());
      }
    }
  });
}

// A new folder must be watched soon, since its files are written at once.
void FolderWatcher::pause(const std::stop_token& stop) {
  constexpr int kSteps = 20;
  for (int step = 0; step < kSteps && !stop.stop_requested(); ++step) {
    storage::sleep_unless_stopped(std::chrono::milliseconds(kInterval) / kSteps, stop);
    writes_.read_events();
  }
}

void FolderWatcher::scan(const std::stop_token& stop) {
  std::map<fs::path, Seen> before = std::exchange(files_, {});
  media::SidecarFinder finder;
  for (const SourceFile& file : find_sources(std::span(&folder_, 1), library_.folder())) {
    if (file.name.empty() || is_unfinished_download(file.path)) continue;
    if (!before.contains(file.path)) writes_.watch(file.path.parent_path());
    const media::Sidecars sidecars =
        file.may_not_be_media ? media::Sidecars() : finder.of(file.path);
    std::vector<fs::path> files = sidecars.files;
    files.insert(files.begin(), file.path);
    std::string stamp = stamp_of(files);
    if (stamp.empty()) continue;

    Seen& seen = files_[file.path] = before[file.path];
    if (seen.stamp != stamp) seen = {std::move(stamp), 0, false, seen.was_added};
    if (seen.is_done || ++seen.quiet_scans <= kQuietScans || stop.stop_requested() ||
        std::ranges::any_of(files, std::bind_front(&WriteTracker::is_being_written, &writes_)))
      continue;
    seen.is_done = true;
    seen.was_added = add(file, sidecars, seen.was_added, stop) || seen.was_added;
  }
}

// In a process of its own, which hands the clip back to us like any other `add`.
bool FolderWatcher::add(const SourceFile& file, const media::Sidecars& sidecars, bool replaces,
                        const std::stop_token& stop) {
  try {
    // A clip that has been renamed is not added again under its old name.
    storage::ClipHandle clip = library_.find(file.name);
    if (!clip) clip = library_.find_by_former_name(file.name);
    const SourceFingerprints before = clip ? source_of(clip->details) : SourceFingerprints();
    const SourceFingerprints now = fingerprints(file.path, sidecars);
    const bool is_its_source = before.video == now.video;
    if (is_its_source && before.has_all_sidecars_of(now)) return true;
    ChildProcess child({"/proc/self/exe", "add", "--compatible", "--skip-existing",
                        replaces || is_its_source ? "--replace" : "--replace=false",
                        "--name=" + (is_its_source ? clip->name : file.name), "--",
                        library_.folder(), file.path});
    {
      const std::stop_callback on_stop(stop, [&child] { child.kill(); });
      while (child.read_line()) {
      }
    }
    child.wait();
    return true;
  } catch (const std::runtime_error& error) {
    if (file.may_not_be_media || stop.stop_requested()) return false;
    const auto* const child = dynamic_cast<const ChildFailed*>(&error);
    const bool has_spoken = child != nullptr && !child->last_line.empty();
    constexpr std::string_view kPrefix = "stripecast: ";  // Our own log adds it again.
    const std::string_view line = has_spoken ? std::string_view(child->last_line) : error.what();
    spdlog::error("{}", line.substr(line.starts_with(kPrefix) ? kPrefix.size() : 0));
    return false;
  }
}

}  // namespace stripecast::server
