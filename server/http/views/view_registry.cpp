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
  const Key likeness = likeness_of(id, viewer);
  const std::scoped_lock lock(mutex_);
  Joined joined{find(id, viewer)};
  if (!joined.view || !joined.view->takes_more_requests()) {
    const bool has_identity = !viewer.identity.empty();
    const std::shared_ptr<const Admission> earlier =
        viewer.is_from_start ? nullptr
                             : take_admission(has_identity ? Key{id, viewer.identity} : likeness);
    arrival.is_newcomer = !earlier;
    const bool is_for_segments = arrival.delivery == Delivery::kSegments;
    std::shared_ptr<View> view = manager_.begin_view(clip, std::move(arrival));
    if (!view) return {};
    joined.view = std::make_shared<HttpView>(std::move(view));
    // One who comes much later has paused, and may as well be seeking. A buffer sinks while
    // both servers read, so only half is counted on.
    if (earlier && is_for_segments && Clock::now() < earlier->handed_over + earlier->buffered)
      joined.view->inherit_buffer(earlier->buffered / 2);
    if (!has_identity) joined.new_identity = fmt::format("{:x}", storage::random_number());
    remember({id, has_identity ? viewer.identity : joined.new_identity}, joined.view, kMaxPause);
  }
  if (viewer.identity.empty()) remember(likeness, joined.view, kMaxPauseByLikeness);
  joined.view->set_revision(clip);
  joined.view->begin_request();
  return joined;
}

std::shared_ptr<const Clip> ViewRegistry::revision_for(storage::ClipId clip,
                                                       const ViewerIdentity& viewer) {
  const std::scoped_lock lock(mutex_);
  const std::shared_ptr<HttpView> view = find(clip, viewer);
  return view ? view->revision() : nullptr;
}

std::vector<ViewRegistry::Admitted> ViewRegistry::admitted() {
  const std::scoped_lock lock(mutex_);
  std::vector<Admitted> all;
  for (const auto& [key, entry] : views_) {
    const std::shared_ptr<HttpView> view = entry.view.lock();
    const std::shared_ptr<Playhead> playhead = view ? view->playhead() : nullptr;
    if (view || entry.can_resume())
      all.push_back(
          {key, playhead ? playhead->clock().buffered(Clock::now()) : media::MediaTime()});
  }
  return all;
}

void ViewRegistry::stop_reading_ahead() {
  const std::scoped_lock lock(mutex_);
  for (const auto& [key, entry] : views_) {
    if (const auto view = entry.view.lock(); view && view->is_between_requests()) view->move_away();
  }
}

void ViewRegistry::take_over(std::span<const Admitted> admitted) {
  const std::scoped_lock lock(mutex_);
  for (const auto& [key, buffered] : admitted) {
    const auto admission = std::make_shared<Admission>();
    admission->view_ended = admission->handed_over = Clock::now();
    admission->buffered = buffered;
    views_.try_emplace(key, Entry{{}, admission, kMaxPauseByLikeness});
  }
}

ViewRegistry::Key ViewRegistry::likeness_of(storage::ClipId clip, const ViewerIdentity& viewer) {
  return {clip, fmt::format("{}\n{}", viewer.address, viewer.user_agent)};
}

std::shared_ptr<HttpView> ViewRegistry::find(storage::ClipId clip,
                                             const ViewerIdentity& viewer) const {
  if (!viewer.identity.empty()) return find({clip, viewer.identity});
  if (auto last = viewer.on_connection.lock(); last && last->view().clip().manifest->id == clip)
    return last;
  // Many viewers share an address and a player, so this alone never joins one who is starting.
  std::shared_ptr<HttpView> alike = find(likeness_of(clip, viewer));
  return alike && (!viewer.is_from_start || alike->is_idle_probe()) ? alike : nullptr;
}

std::shared_ptr<HttpView> ViewRegistry::find(const Key& key) const {
  const auto found = views_.find(key);
  return found == views_.end() ? nullptr : found->second.view.lock();
}

bool ViewRegistry::Entry::can_resume() const {
  const Clock::time_point ended = admission->view_ended;
  return ended != Admission::kNotYet && ended > Clock::now() - max_pause;
}

std::shared_ptr<const Admission> ViewRegistry::take_admission(const Key& key) {
  const auto found = views_.find(key);
  if (found == views_.end() || !found->second.can_resume()) return nullptr;
  found->second.admission->view_ended = Admission::kUsed;
  return found->second.admission;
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
