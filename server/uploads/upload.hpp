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

// One video on its way in over HTTP, or one edit that was asked for there, in a folder of its own
// that goes when this does.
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

  // These block. The video is either appended, or lies in a folder of its own with its sidecars.
  void append(std::string_view bytes);
  void store(LibraryClient& client, bool replaces);
  void store_file(const std::filesystem::path& video, LibraryClient& client, bool replaces);
  // In place of all that. The `request` is the body of a PATCH.
  void edit(LibraryClient& client, const boost::json::value& request);
  // What the user should know, once it is stored.
  [[nodiscard]] const std::vector<std::string>& notes() const { return notes_; }

  // These are for any thread.
  [[nodiscard]] Status status() const;
  void set_progress(std::string stage, double done);
  void cancel();
  // Past the `deadline`, or without progress for too long.
  [[nodiscard]] bool is_overdue(std::chrono::steady_clock::time_point deadline) const;

 private:
  void remove_files();
  void make_folder();
  // Empty if an edit has changed nothing. `send` answers an edit's request for stored bytes.
  [[nodiscard]] std::optional<NewClip> receive_clip(
      ChildProcess& child, const std::function<void(const BlobRange&)>& send = {});
  // It can be cancelled for as long as the result lives.
  [[nodiscard]] std::shared_ptr<void> watch(ChildProcess& child);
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
