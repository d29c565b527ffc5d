#include "server/http/views/view_registry.hpp"

#include <fmt/format.h>

#include "server/net/limits.hpp"

namespace stripecast::server {
namespace {

// An address and a player may well be another viewer's by then.
constexpr std::chrono::minutes kMaxPauseByLikeness{5};
constexpr std::size_t kMaxRemembered = 200'000;

}  // namespace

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

  if (!joined.view || !joined.view->takes_more_requests()) {
    const bool has_identity = !viewer.identity.empty();
    arrival.is_newcomer =
        viewer.is_from_start || !take_admission(has_identity ? Key{id, viewer.identity} : likeness);
    std::shared_ptr<View> view = manager_.begin_view(clip, std::move(arrival));
    if (!view) return {};
    joined.view = std::make_shared<HttpView>(std::move(view), manager_.clock_settings());
    if (!has_identity) joined.new_identity = fmt::format("{:x}", storage::random_number());
    remember({id, has_identity ? viewer.identity : joined.new_identity}, joined.view, kMaxPause);
  }
  if (viewer.identity.empty()) remember(likeness, joined.view, kMaxPauseByLikeness);
  joined.view->begin_request();
  return joined;
}

std::shared_ptr<HttpView> ViewRegistry::find(const Key& key) const {
  const auto found = views_.find(key);
  return found == views_.end() ? nullptr : found->second.view.lock();
}

bool ViewRegistry::Entry::can_resume() const {
  const Clock::time_point ended = admission->view_ended;
  return ended != Admission::kNotYet && ended > Clock::now() - max_pause;
}

bool ViewRegistry::take_admission(const Key& key) {
  const auto found = views_.find(key);
  if (found == views_.end() || !found->second.can_resume()) return false;
  found->second.admission->view_ended = Admission::kUsed;
  return true;
}

void ViewRegistry::remember(Key key, const std::shared_ptr<HttpView>& view,
                            Clock::duration max_pause) {
  if (views_.size() > 2 * size_after_sweep_) {
    std::erase_if(views_, [is_full = views_.size() > kMaxRemembered](const auto& each) {
      return each.second.view.expired() && (is_full || !each.second.can_resume());
    });
    size_after_sweep_ = views_.size();
  }
  views_[std::move(key)] = {view, view->admission(), max_pause};
}

}  // namespace stripecast::server
