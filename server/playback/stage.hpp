#pragma once

#include <memory>
#include <mutex>
#include <set>
#include <string>

#include "server/clips/clip.hpp"
#include "server/playback/play_clock.hpp"
#include "server/playback/view.hpp"
#include "storage/upkeep/upkeep.hpp"

namespace stripecast::server {

// What every protocol needs to show a clip. Shared by all network threads.
class Stage {
 public:
  explicit Stage(storage::Upkeep& upkeep)
      : upkeep_(upkeep), library_(upkeep.library()), clips_(library_) {}

  [[nodiscard]] const storage::Upkeep& upkeep() const { return upkeep_; }

  [[nodiscard]] storage::Library& library() { return library_; }
  [[nodiscard]] storage::Engine& engine() { return library_.engine(); }
  [[nodiscard]] OpenClips& clips() { return clips_; }
  [[nodiscard]] const Audience& audience() const { return audience_; }

  // Set before the network threads start.
  void set_rtsp_port(std::uint16_t port) { rtsp_port_ = port; }
  [[nodiscard]] std::uint16_t rtsp_port() const { return rtsp_port_; }

  struct Arrival {
    std::string protocol;
    std::string address;
    std::size_t rendition = 0;
    bool is_newcomer = true;  // Otherwise it is going on with a view that we have lost sight of.
  };
  // Null for a newcomer whom the disks cannot carry.
  [[nodiscard]] std::shared_ptr<View> begin_view(std::shared_ptr<const Clip> clip, Arrival arrival);
  [[nodiscard]] PlayClock::Settings clock_settings() const;

 private:
  // Empty under a policy that reads ahead.
  [[nodiscard]] std::optional<scheduler::Duration> block_interval() const;
  void warn_if_too_fast(const Clip& clip);

  storage::Upkeep& upkeep_;
  storage::Library& library_;
  OpenClips clips_;
  Audience audience_;
  std::uint16_t rtsp_port_ = 0;
  std::mutex mutex_;
  std::set<storage::ClipId> warned_;
};

}  // namespace stripecast::server
