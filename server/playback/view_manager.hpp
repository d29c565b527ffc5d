#pragma once

#include <atomic>
#include <memory>
#include <mutex>
#include <set>
#include <string>

#include "server/playback/view.hpp"
#include "storage/library/library.hpp"

namespace stripecast::server {

// Begins the views of every protocol, or refuses them, and counts how they go. Safe on any thread.
class ViewManager {
 public:
  explicit ViewManager(storage::Library& library) : library_(library) {}

  // Null for a newcomer for whom there is no room, or who comes during draining.
  [[nodiscard]] std::shared_ptr<View> begin_view(std::shared_ptr<const Clip> clip, NewView arrival);
  [[nodiscard]] PlaybackMetrics& metrics() { return metrics_; }

  // What newcomers are being refused for, as /api/stats names it.
  [[nodiscard]] std::optional<std::string_view> limit() const;

  void begin_draining() { is_draining_ = true; }
  [[nodiscard]] bool is_draining() const { return is_draining_; }

 private:
  // Empty under a policy that reads ahead.
  [[nodiscard]] std::optional<scheduler::Duration> block_interval() const;
  void warn_if_too_fast(const Clip& clip);

  storage::Library& library_;
  PlaybackMetrics metrics_;
  std::atomic<bool> is_draining_ = false;
  std::mutex mutex_;
  std::set<storage::ClipId> warned_;
};

}  // namespace stripecast::server
