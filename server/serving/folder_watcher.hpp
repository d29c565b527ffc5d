#pragma once

#include <filesystem>
#include <map>
#include <thread>

#include "server/clips/source_files.hpp"
#include "server/serving/write_tracker.hpp"
#include "storage/library/library.hpp"

namespace stripecast::server {

// Adds the videos that appear in a folder, each once it has finished copying. It polls, since that
// also works on a network share.
class FolderWatcher {
 public:
  FolderWatcher(std::filesystem::path folder, storage::Library& library);

 private:
  struct Seen {
    std::string stamp;  // Of the video and its sidecars.
    int quiet_scans = 0;
    bool is_done = false;
    bool was_added = false;  // By us, so its clip is ours to replace.
  };

  void pause(const std::stop_token& stop);
  void scan(const std::stop_token& stop);
  [[nodiscard]] bool add(const SourceFile& file, const media::Sidecars& sidecars, bool replaces,
                         const std::stop_token& stop);

  std::filesystem::path folder_;
  storage::Library& library_;
  std::map<std::filesystem::path, Seen> files_;
  WriteTracker writes_;
  std::jthread thread_;
};

}  // namespace stripecast::server
