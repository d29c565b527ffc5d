#pragma once

#include <array>

#include "server/access/access_log.hpp"
#include "server/access/key_set.hpp"
#include "server/access/links.hpp"
#include "server/clips/open_clips.hpp"
#include "server/playback/origin_lookup.hpp"
#include "server/playback/send_monitor.hpp"
#include "server/playback/view_manager.hpp"
#include "storage/maintenance/maintenance.hpp"

namespace stripecast::server {

struct AccessPolicy {
  TokenKeys keys;
  bool is_private = false;
  bool encrypts_hls = false;
};

// What every protocol needs to show a clip. Shared by all network threads.
class ServerContext {
 public:
  ServerContext(storage::Maintenance& maintenance, AccessPolicy access_policy,
                AccessLog& access_log)
      : access_policy_(std::move(access_policy)),
        access_log_(access_log),
        maintenance_(maintenance),
        library_(maintenance.library()),
        key_set_(library_.folder(), access_policy_.keys),
        clips_(library_),
        views_(library_),
        origin_lookup_(maintenance.catalog_sync()) {}

  [[nodiscard]] const storage::Maintenance& maintenance() const { return maintenance_; }
  [[nodiscard]] storage::Library& library() { return library_; }
  [[nodiscard]] storage::EngineThread& engine() { return library_.engine(); }
  [[nodiscard]] OpenClips& clips() { return clips_; }
  [[nodiscard]] ViewManager& views() { return views_; }
  [[nodiscard]] OriginLookup& origin_lookup() { return origin_lookup_; }
  [[nodiscard]] SendMonitor& send_monitor() { return send_monitor_; }
  // For queries that may take long, which must not hold up the opening of clips.
  [[nodiscard]] BlockingPool& listing_threads() { return listing_threads_; }
  // Ends its threads, which wake tasks.
  void stop() {
    origin_lookup_.stop();
    clips_.stop();
    listing_threads_.stop();
  }

  // Set before the network threads start.
  void set_base_urls(const BaseUrls& plain, const BaseUrls& secure) {
    base_urls_ = {plain, secure};
  }
  [[nodiscard]] const BaseUrls& base_urls(bool is_secure) const {
    return base_urls_[is_secure ? 1 : 0];
  }

  [[nodiscard]] const AccessPolicy& access_policy() const { return access_policy_; }
  [[nodiscard]] KeySet& key_set() { return key_set_; }
  [[nodiscard]] AccessLog& access_log() const { return access_log_; }

 private:
  AccessPolicy access_policy_;
  AccessLog& access_log_;
  storage::Maintenance& maintenance_;
  storage::Library& library_;
  KeySet key_set_;
  OpenClips clips_;
  ViewManager views_;
  OriginLookup origin_lookup_;
  SendMonitor send_monitor_{library_.engine().admission(), views_.metrics()};
  BlockingPool listing_threads_{2};
  std::array<BaseUrls, 2> base_urls_;
};

}  // namespace stripecast::server
