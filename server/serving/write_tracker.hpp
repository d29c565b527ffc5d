#pragma once

#include <sys/inotify.h>

#include <chrono>
#include <cstdint>
#include <filesystem>
#include <map>
#include <optional>
#include <string>
#include <utility>

#include "support/descriptor.hpp"

namespace stripecast::server {

// Tells whether a file is still being written, whoever owns it. A copy may stall for long.
class WriteTracker {
 public:
  WriteTracker();

  // Follows what is done to the files directly in it, from now on.
  void watch(const std::filesystem::path& folder);
  // To be called often, since the kernel keeps only so many events.
  void read_events();

  [[nodiscard]] bool is_being_written(const std::filesystem::path& file);

 private:
  using FileKey = std::pair<int, std::string>;  // The watch on its folder, and its name.

  [[nodiscard]] int watch_of(const std::filesystem::path& folder) const;
  void note(const inotify_event& event);

  Descriptor events_;
  std::map<int, std::filesystem::path> folders_;
  std::map<FileKey, bool> is_open_;  // Written to since it was last closed.
  std::pair<std::uint32_t, std::optional<bool>> last_moved_;  // The move's cookie, and that state.
};

}  // namespace stripecast::server
