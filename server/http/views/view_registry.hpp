#pragma once

#include <map>
#include <memory>
#include <mutex>
#include <span>
#include <string>
#include <utility>
#include <vector>

#include "server/http/views/http_view.hpp"
#include "server/playback/view_manager.hpp"

namespace stripecast::server {

// The clues to who is asking, best first.
struct ViewerIdentity {
  std::string identity;                   // From CMCD or a cookie; may be empty.
  std::weak_ptr<HttpView> on_connection;  // The view that this connection last served.
  std::string address;
  std::string user_agent;
  bool is_from_start = false;  // A newcomer would ask the same.
};

// Tells which view an HTTP request belongs to. A view ends when the last holder lets go of it.
class ViewRegistry {
 public:
  using Key = std::pair<storage::ClipId, std::string>;

  struct Admitted {
    Key key;
    media::MediaTime buffered{};
  };

  struct Joined {
    std::shared_ptr<HttpView> view;
    std::string new_identity;  // To be set as a cookie, unless empty.
  };

  explicit ViewRegistry(ViewManager& manager) : manager_(manager) {}

  // Counts as the beginning of a request of the view. That is null if a newcomer is refused.
  [[nodiscard]] Joined join(const std::shared_ptr<const Clip>& clip, const ViewerIdentity& viewer,
                            NewView arrival);
  // The revision of the clip that the viewer is in the middle of; null if it has no view.
  [[nodiscard]] std::shared_ptr<const Clip> revision_for(storage::ClipId clip,
                                                         const ViewerIdentity& viewer);

  // By which the viewers who were let in are known, and for the next server to let them go on.
  [[nodiscard]] std::vector<Admitted> admitted();
  void take_over(std::span<const Admitted> admitted);
  // Between requests, since the next server reads for these viewers soon.
  void stop_reading_ahead();

 private:
  struct Entry {
    std::weak_ptr<HttpView> view;
    std::shared_ptr<Admission> admission;
    Clock::duration max_pause{};

    [[nodiscard]] bool can_resume() const;
  };

  [[nodiscard]] std::shared_ptr<HttpView> find(const Key& key) const;
  [[nodiscard]] std::shared_ptr<HttpView> find(storage::ClipId clip,
                                               const ViewerIdentity& viewer) const;
  [[nodiscard]] static Key likeness_of(storage::ClipId clip, const ViewerIdentity& viewer);
  // Null unless a view with this key has ended so lately that it may go on, which it may once.
  [[nodiscard]] std::shared_ptr<const Admission> take_admission(const Key& key);
  void remember(Key key, const std::shared_ptr<HttpView>& view, Clock::duration max_pause);

  ViewManager& manager_;
  std::mutex mutex_;
  std::map<Key, Entry> views_;
  std::size_t size_after_sweep_ = 0;
};

}  // namespace stripecast::server
