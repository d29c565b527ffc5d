#pragma once

#include <filesystem>
#include <mutex>
#include <optional>
#include <string>
#include <vector>

#include "storage/format/manifest.hpp"

namespace stripecast::server {

// A video that arrives over any number of requests, in a folder that outlasts the server. Safe on
// any thread. The calls that touch its files block.
class ResumableUpload {
 public:
  struct Terms {
    std::string name;       // Of the clip.
    std::string file_name;  // Its sidecars are named after it.
    std::uint64_t bytes = 0;
    bool replaces = false;
    std::string key_name;  // Of the key that began it.
  };

  struct Outcome {
    std::string name;  // That the clip got; empty if it failed.
    std::vector<std::string> notes;
    std::string error;
    storage::ClipId clip{};  // The name may be another clip's by now.
  };

  // Makes the folder.
  ResumableUpload(std::filesystem::path folder, Terms terms);
  // One that an earlier server has left. Throws if it is not whole.
  explicit ResumableUpload(std::filesystem::path folder);

  [[nodiscard]] const Terms& terms() const { return terms_; }
  [[nodiscard]] std::filesystem::path video() const;
  [[nodiscard]] std::uint64_t received() const;
  [[nodiscard]] std::optional<Outcome> outcome() const;
  [[nodiscard]] std::chrono::system_clock::time_point expiry() const;

  // False unless `offset` is where it has got to.
  [[nodiscard]] bool append(std::uint64_t offset, std::string_view bytes);
  // `name` is counted from the video's folder. Throws an InputError if it cannot be one.
  void add_sidecar(const std::string& name, std::string_view bytes);
  // Removes the video, and keeps only this.
  void finish(Outcome outcome);
  void remove();

 private:
  struct State {
    std::uint64_t received = 0;
    std::optional<Outcome> outcome;
    std::chrono::system_clock::time_point changed = std::chrono::system_clock::now();
  };

  [[nodiscard]] State state() const;
  void set_state(State state);

  std::filesystem::path folder_;
  Terms terms_;
  std::mutex files_mutex_;
  mutable std::mutex state_mutex_;  // Never held while a file is waited for.
  State state_;
};

}  // namespace stripecast::server
