// Real stripecast libraries and servers for a comparison.
#pragma once

#include <chrono>
#include <filesystem>
#include <optional>
#include <string>

#include "client/simulation/simulation.hpp"
#include "support/child_process.hpp"

namespace stripecast::client {

inline constexpr std::uint32_t kLiveBlockSize = 64 << 10;

// A folder that is removed with all in it.
class TemporaryFolder {
 public:
  TemporaryFolder();
  TemporaryFolder(const TemporaryFolder&) = delete;
  TemporaryFolder& operator=(const TemporaryFolder&) = delete;
  ~TemporaryFolder();

  [[nodiscard]] const std::filesystem::path& path() const { return path_; }

 private:
  std::filesystem::path path_;
};

// A library of the settings' shape, whose clips have one block of video for each round, and a
// server with the settings' policy. Plain folders stand in for the disks.
class LiveServer {
 public:
  LiveServer(const SimulationSettings& settings, std::chrono::microseconds round);

  [[nodiscard]] const std::string& url() const { return url_; }
  // As the server reports it, with the clips in the order in which it lists them.
  [[nodiscard]] Placement placement() const;

 private:
  LibraryShape shape_;
  TemporaryFolder folder_;
  std::optional<ChildProcess> server_;
  std::string url_;
};

}  // namespace stripecast::client
