#pragma once

#include <filesystem>
#include <thread>

#include "server/clips/view_counts.hpp"
#include "server/playback/playback_metrics.hpp"

namespace stripecast::server {

// Adds what is watched to the library's counts, each second and once more at its own end.
class ViewCounter {
 public:
  ViewCounter(std::filesystem::path library, PlaybackMetrics& metrics);

 private:
  void store_counts();

  ViewCountFile file_;
  PlaybackMetrics& metrics_;
  ViewCounts unstored_;
  bool has_failed_ = false;
  std::jthread thread_;
};

}  // namespace stripecast::server
