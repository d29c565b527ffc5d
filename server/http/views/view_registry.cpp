#include "server/http/views/view_registry.hpp"

#include <fmt/format.h>

namespace stripecast::server {

ViewRegistry::Joined ViewRegistry::join(const std::shared_ptr<const Clip>& clip,
                                        const ViewerIdentity& viewer, NewView arrival) {
  const storage::ClipId id = clip->manifest->id;
  // Many viewers share an address and a player, so this alone never joins one who is starting.
  const Key likeness{id, fmt::format("{}\n{}", viewer.address, viewer.user_agent)};
  const std::scoped_lock lock(mutex_);

  Joined joined;
  if (!viewer.identity.empty()) {
    joined.view = find({id, viewer.identity});
  } else if (auto last = viewer.on_connection.lock();
             last && last->view().clip().manifest->id == id) {
    joined.view = std::move(last);
  } else if (auto alike = find(likeness);
             alike && (!viewer.is_from_start || alike->is_idle_probe())) {
    joined.view = std::move(alike);
  }

  if (!joined.view) {
    std::shared_ptr<View> view = manager_.begin_view(clip, std::move(arrival));
    if (!view) return {};
    joined.view = std::make_shared<HttpView>(std::move(view), manager_.clock_settings());
    if (viewer.identity.empty())
      joined.new_identity = fmt::format("{:x}", storage::random_number());
    remember({id, viewer.identity.empty() ? joined.new_identity : viewer.identity}, joined.view);
  }
  if (viewer.identity.empty()) remember(likeness, joined.view);
  joined.view->begin_request();
  return joined;
}

std::shared_ptr<HttpView> ViewRegistry::find(const Key& key) const {
  const auto found = views_.find(key);
  return found == views_.end() ? nullptr : found->second.lock();
}

void ViewRegistry::remember(Key key, const std::shared_ptr<HttpView>& view) {
  if (views_.size() > 2 * size_after_sweep_) {
    std::erase_if(views_, [](const auto& each) { return each.second.expired(); });
    size_after_sweep_ = views_.size();
  }
  views_[std::move(key)] = view;
}

}  // namespace stripecast::server
