#include "server/serving/folder_watcher.hpp"

#include <fcntl.h>
#include <spdlog/spdlog.h>

#include <condition_variable>
#include <csignal>

#include "server/clips/stored_form.hpp"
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

// A copy may stall for long. The kernel refuses a lease while anybody has the file open for
// writing.
bool is_being_written(const fs::path& path) {
  const storage::Descriptor file(::open(path.c_str(), O_RDONLY | O_NONBLOCK | O_CLOEXEC));
  ::fcntl(file.get(), F_SETSIG, SIGURG);  // One that is ignored, should a writer come this instant.
  return ::fcntl(file.get(), F_SETLEASE, F_RDLCK) != 0 && errno == EAGAIN;
}

}  // namespace

FolderWatcher::FolderWatcher(fs::path folder, storage::Library& library)
    : folder_(std::move(folder)), library_(library) {
  if (std::error_code ignored; !fs::is_directory(folder_, ignored))
    throw std::runtime_error("there is no folder " + folder_.string() + " to watch");
  thread_ = std::jthread([this](const std::stop_token& stop) {
    std::mutex mutex;
    std::unique_lock lock(mutex);
    for (std::condition_variable_any never; !stop.stop_requested();
         never.wait_for(lock, stop, kInterval, [] { return false; })) {
      try {
        scan(stop);
      } catch (const std::exception& error) {
        spdlog::error("{}", error.what());
      }
    }
  });
}

void FolderWatcher::scan(const std::stop_token& stop) {
  std::map<fs::path, Seen> before = std::exchange(files_, {});
  for (const SourceFile& file : find_sources(std::span(&folder_, 1), library_.folder())) {
    std::error_code error;
    const std::uintmax_t size = fs::file_size(file.path, error);
    const fs::file_time_type changed = fs::last_write_time(file.path, error);
    if (error || size == 0 || !file.problem.empty() || is_unfinished_download(file.path)) continue;
    Seen& seen = files_[file.path] = before[file.path];
    if (seen.size != size || seen.changed != changed)
      seen = {size, changed, 0, false, seen.was_added};
    if (seen.is_done || ++seen.quiet_scans <= kQuietScans || stop.stop_requested() ||
        is_being_written(file.path))
      continue;
    seen.is_done = true;
    seen.was_added = add(file, seen.was_added, stop) || seen.was_added;
  }
}

// In a process of its own, which hands the clip back to us like any other `add`.
bool FolderWatcher::add(const SourceFile& file, bool replaces, const std::stop_token& stop) {
  try {
    const storage::ClipHandle existing = library_.find(file.name);
    if (existing &&
        describe_clip({file.name, existing->details}).at("source_fingerprint").as_string() ==
            fingerprint(file.path))
      return true;
    ChildProcess child({"/proc/self/exe", "add", "--compatible",
                        replaces ? "--replace" : "--skip-existing", "--name=" + file.name, "--",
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
    spdlog::error("{}", has_spoken ? child->last_line : error.what());
    return false;
  }
}

}  // namespace stripecast::server
