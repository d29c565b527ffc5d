// Real stripecast libraries and servers for a comparison.
#pragma once

#include <filesystem>
#include <optional>
#include <span>
#include <string>

#include "client/load/load_run.hpp"
#include "storage/engine/engine.hpp"
#include "support/child_process.hpp"

namespace stripecast::client {

// All alike, and of a constant bit rate.
struct LiveClips {
  std::size_t count = 0;
  double seconds = 0;
  double bits_per_second = 0;
  double frames_per_second = 25;
};

[[nodiscard]] std::string live_clip_name(std::size_t clip);

// One that lies beside this program.
[[nodiscard]] std::string path_of_program(std::string_view name);

// Makes the library in `folder`, and returns its path.
[[nodiscard]] std::filesystem::path make_live_library(const std::filesystem::path& folder,
                                                      std::span<const std::filesystem::path> disks,
                                                      const storage::LibrarySettings& settings,
                                                      const LiveClips& clips);

class LiveServer {
 public:
  LiveServer(const std::filesystem::path& library, const storage::EngineSettings& engine,
             std::optional<double> network_bits_per_second = {});

  [[nodiscard]] const std::string& url() const { return url_; }
  // Of all its clips. Throws if the user interrupts it.
  [[nodiscard]] LoadResults play(const LoadSettings& settings) const;

 private:
  std::optional<ChildProcess> server_;
  std::string url_;
};

}  // namespace stripecast::client
