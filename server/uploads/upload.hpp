#pragma once

#include <chrono>
#include <filesystem>
#include <mutex>
#include <optional>
#include <string>
#include <vector>

#include "server/control/librarian.hpp"
#include "storage/file.hpp"

namespace stripecast::media {
class Child;
}

namespace stripecast::server {

// The file itself is at fault, not the server.
class UnusableUpload : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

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
  ~Upload();

  // These two block, and are called in turn.
  void append(std::string_view bytes);
  void store(Librarian& librarian, bool replaces);
  // What the user should know, once it is stored.
  [[nodiscard]] const std::vector<std::string>& notes() const { return notes_; }

  // These are for any thread.
  [[nodiscard]] Status status() const;
  void set_progress(std::string stage, double done);
  void cancel();

 private:
  [[nodiscard]] NewClip receive_clip(media::Child& child);
  void set_child(media::Child* child);

  std::filesystem::path folder_;
  std::optional<storage::File> file_;
  std::uint64_t bytes_ = 0;
  std::vector<std::string> notes_;

  mutable std::mutex mutex_;
  Status status_;
  media::Child* child_ = nullptr;
  bool is_cancelled_ = false;
};

}  // namespace stripecast::server
