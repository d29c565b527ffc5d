#include "server/serving/write_tracker.hpp"

#include <fcntl.h>

#include <array>
#include <csignal>

namespace stripecast::server {
namespace {

// Where the writing of a file has not been seen, as for one from before the start.
constexpr std::chrono::minutes kQuietTimeIfUnseen{1};
// A change of its time or size by name looks like a write, and no closing follows.
constexpr std::chrono::hours kQuietTimeIfOpen{1};

// The kernel refuses a lease while anybody has the file open for writing. Empty if it will not
// say, as for another user's file.
std::optional<bool> has_writer(const std::filesystem::path& path) {
  const Descriptor file(::open(path.c_str(), O_RDONLY | O_NONBLOCK | O_CLOEXEC));
  ::fcntl(file.get(), F_SETSIG, SIGURG);  // One that is ignored, should a writer come this instant.
  if (::fcntl(file.get(), F_SETLEASE, F_RDLCK) == 0) return false;
  return errno == EAGAIN ? std::optional(true) : std::nullopt;
}

}  // namespace

WriteTracker::WriteTracker() : events_(::inotify_init1(IN_NONBLOCK | IN_CLOEXEC)) {}

void WriteTracker::watch(const std::filesystem::path& folder) {
  if (const int watch = watch_of(folder); watch >= 0) folders_[watch] = folder;
}

int WriteTracker::watch_of(const std::filesystem::path& folder) const {
  return ::inotify_add_watch(
      events_.get(), folder.c_str(),
      IN_MODIFY | IN_CLOSE_WRITE | IN_MOVE | IN_CREATE | IN_DELETE | IN_ONLYDIR);
}

void WriteTracker::read_events() {
  alignas(inotify_event) std::array<char, 16 << 10> buffer;
  for (ssize_t size = 0; (size = ::read(events_.get(), buffer.data(), buffer.size())) > 0;) {
    for (ssize_t place = 0; place < size;) {
      const auto& event = *reinterpret_cast<const inotify_event*>(buffer.data() + place);
      note(event);
      place += static_cast<ssize_t>(sizeof event + event.len);
    }
  }
}

void WriteTracker::note(const inotify_event& event) {
  const auto is = [&event](std::uint32_t kinds) { return (event.mask & kinds) != 0; };
  if (is(IN_Q_OVERFLOW)) is_open_.clear();
  if (is(IN_IGNORED)) folders_.erase(event.wd);
  if (event.len == 0) return;
  const FileKey file{event.wd, event.name};
  if (is(IN_ISDIR)) {
    if (is(IN_CREATE | IN_MOVED_TO) && folders_.contains(event.wd))
      watch(folders_[event.wd] / file.second);
    return;
  }
  if (is(IN_MODIFY | IN_CLOSE_WRITE)) is_open_[file] = is(IN_MODIFY);
  if (is(IN_DELETE | IN_MOVED_FROM)) {
    const auto known = is_open_.extract(file);
    last_moved_ = {event.cookie, known ? std::optional(known.mapped()) : std::nullopt};
  }
  if (!is(IN_MOVED_TO)) return;
  // What is moved in from elsewhere is taken to be whole.
  const std::optional<bool> is_open =
      last_moved_.first == event.cookie ? last_moved_.second : false;
  is_open_.erase(file);
  if (is_open) is_open_[file] = *is_open;
}

bool WriteTracker::is_being_written(const std::filesystem::path& file) {
  if (const std::optional<bool> answer = has_writer(file)) return *answer;
  read_events();
  std::error_code gone;
  const auto quiet =
      std::filesystem::file_time_type::clock::now() - std::filesystem::last_write_time(file, gone);
  const auto known = is_open_.find({watch_of(file.parent_path()), file.filename()});
  if (gone) return true;
  if (known == is_open_.end()) return std::chrono::abs(quiet) < kQuietTimeIfUnseen;
  return known->second && std::chrono::abs(quiet) < kQuietTimeIfOpen;
}

}  // namespace stripecast::server
