#pragma once

#include <map>
#include <memory>
#include <mutex>
#include <string>
#include <utility>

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
  struct Joined {
    std::shared_ptr<HttpView> view;
    std::string new_identity;  // To be set as a cookie, unless empty.
  };

  explicit ViewRegistry(ViewManager& manager) : manager_(manager) {}

  // Counts as the beginning of a request of the view. That is null if a newcomer is refused.
  [[nodiscard]] Joined join(const std::shared_ptr<const Clip>& clip, const ViewerIdentity& viewer,
                            NewView arrival);

 private:
  using Key = std::pair<storage::ClipId, std::string>;

  struct Entry {
    std::weak_ptr<HttpView> view;
    std::shared_ptr<Admission> admission;
    Clock::duration max_pause{};

    [[nodiscard]] bool can_resume() const;
  };

  [[nodiscard]] std::shared_ptr<HttpView> find(const Key& key) const;
  // Whether a view with this key has ended so lately that it may go on, which it may once.
  [[nodiscard]] bool take_admission(const Key& key);
  void remember(Key key, const std::shared_ptr<HttpView>& view, Clock::duration max_pause);

  ViewManager& manager_;
  std::mutex mutex_;
  std::map<Key, Entry> views_;
  std::size_t size_after_sweep_ = 0;
};

}  // namespace stripecast::server
