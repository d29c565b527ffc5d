#pragma once

#include <atomic>
#include <memory>
#include <mutex>
#include <set>
#include <string>

#include "server/access/access_log.hpp"
#include "server/access/links.hpp"
#include "server/clips/clip.hpp"
#include "server/net/task.hpp"
#include "server/playback/play_clock.hpp"
#include "server/playback/view.hpp"
#include "storage/upkeep/upkeep.hpp"

namespace stripecast::server {

class SideThreads;

struct HouseRules {
  Keys keys;
  bool is_private = false;
  bool encrypts_hls = false;
};

// What every protocol needs to show a clip. Shared by all network threads.
class Stage {
 public:
  Stage(storage::Upkeep& upkeep, HouseRules rules, AccessLog& access_log);
  // Ends its own threads, which wake tasks.
  void stop();

  [[nodiscard]] const storage::Upkeep& upkeep() const { return upkeep_; }

  [[nodiscard]] storage::Library& library() { return library_; }
  [[nodiscard]] storage::Engine& engine() { return library_.engine(); }
  [[nodiscard]] OpenClips& clips() { return clips_; }
  [[nodiscard]] const Audience& audience() const { return audience_; }

  // Set before the network threads start.
  void set_origins(const Origins& plain, const Origins& secure) { origins_ = {plain, secure}; }
  [[nodiscard]] const Origins& origins(bool is_secure) const { return origins_[is_secure ? 1 : 0]; }

  [[nodiscard]] const HouseRules& house_rules() const { return rules_; }
  [[nodiscard]] AccessLog& access_log() const { return access_log_; }

  // No newcomer is let in after this.
  void begin_draining() { is_draining_ = true; }
  [[nodiscard]] bool is_draining() const { return is_draining_; }

  struct Arrival {
    std::string protocol;
    std::string address;
    std::size_t rendition = 0;
    bool is_newcomer = true;  // Otherwise it is going on with a view that we have lost sight of.
  };
  // Null for a newcomer whom the disks cannot carry.
  [[nodiscard]] std::shared_ptr<View> begin_view(std::shared_ptr<const Clip> clip, Arrival arrival);
  [[nodiscard]] PlayClock::Settings clock_settings() const;

  // For a clip that was not found: another node may have added it this instant. Returns whether it
  // is worth looking again. Throws OriginAway if there is no telling.
  [[nodiscard]] Task<bool> ask_origin_for(std::string name);

 private:
  // Empty under a policy that reads ahead.
  [[nodiscard]] std::optional<scheduler::Duration> block_interval() const;
  void warn_if_too_fast(const Clip& clip);

  HouseRules rules_;
  AccessLog& access_log_;
  storage::Upkeep& upkeep_;
  storage::Library& library_;
  OpenClips clips_;
  Audience audience_;
  std::array<Origins, 2> origins_;
  std::atomic<bool> is_draining_ = false;
  std::mutex mutex_;
  std::set<storage::ClipId> warned_;
  std::shared_ptr<SideThreads> askers_;  // Null without an origin. Each question holds a copy.
};

}  // namespace stripecast::server
