#pragma once

#include <chrono>
#include <filesystem>
#include <mutex>
#include <optional>
#include <string>
#include <vector>

#include "server/control/library_client.hpp"
#include "storage/io/file.hpp"
#include "support/child_process.hpp"

namespace stripecast::server {

// One video on its way in over HTTP, in a folder of its own that goes when this does.
class Upload {
 public:
  struct Status {
    std::string name;
    std::string stage;
    double done = 0;
    std::chrono::steady_clock::time_point since = std::chrono::steady_clock::now();
  };

  Upload(std::filesystem::path folder, std::string name);
  Upload(const Upload&) = delete;
  Upload& operator=(const Upload&) = delete;
  ~Upload() { remove_files(); }

  // These two block, and are called in turn.
  void append(std::string_view bytes);
  void store(LibraryClient& client, bool replaces);
  // What the user should know, once it is stored.
  [[nodiscard]] const std::vector<std::string>& notes() const { return notes_; }

  // These are for any thread.
  [[nodiscard]] Status status() const;
  void set_progress(std::string stage, double done);
  void cancel();

 private:
  void remove_files();
  [[nodiscard]] NewClip receive_clip(ChildProcess& child);
  void set_child(ChildProcess* child);

  std::filesystem::path folder_;
  std::optional<storage::File> file_;
  std::uint64_t bytes_ = 0;
  std::vector<std::string> notes_;

  mutable std::mutex mutex_;
  Status status_;
  ChildProcess* child_ = nullptr;
  bool is_cancelled_ = false;
};

}  // namespace stripecast::server
