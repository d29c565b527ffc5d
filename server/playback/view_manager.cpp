#include "server/playback/view_manager.hpp"

#include <spdlog/spdlog.h>

#include "scheduler/policies/round_policy.hpp"
#include "server/net/task.hpp"

namespace stripecast::server {

std::shared_ptr<View> ViewManager::begin_view(std::shared_ptr<const Clip> clip, NewView arrival) {
  storage::AdmissionController& admission = library_.engine().admission();
  const Rendition& rendition = arrival.rendition != nullptr ? *arrival.rendition : clip->main();
  const auto id = is_draining_ && arrival.is_newcomer
                      ? std::nullopt
                      : admission.admit(playback_of(rendition, arrival.delivery),
                                        !arrival.is_newcomer, Clock::now());
  if (!id) {
    metrics_.record_refusal();
    return nullptr;
  }
  warn_if_too_fast(*clip);
  library_.note_watched(clip->manifest->id);
  for (const Clip::Member& member : clip->members) library_.note_watched(member.clip->manifest->id);
  return std::make_shared<View>(metrics_, admission, *id, std::move(clip), std::move(arrival));
}

std::optional<std::string_view> ViewManager::limit() const {
  if (is_draining_) return "draining";
  const auto limit = library_.engine().admission().stats(Clock::now()).limit;
  return limit ? std::optional(name_of(*limit)) : std::nullopt;
}

std::optional<scheduler::Duration> ViewManager::block_interval() const {
  const storage::EngineSettings& settings = library_.engine().settings();
  if (reads_ahead(settings.policy)) return std::nullopt;
  return settings.round.value_or(scheduler::RoundPolicy::kDefaultRound);
}

void ViewManager::warn_if_too_fast(const Clip& clip) {
  constexpr double kHeaderAllowance = 1.02;  // The file's header takes bytes but no time.
  const auto round = block_interval();
  if (!round) return;
  const double blocks = static_cast<double>(clip.main().mp4.bytes) / library_.settings().block_size;
  const double rounds = media::to_seconds(clip.main().outline.duration) / media::to_seconds(*round);
  const std::scoped_lock lock(mutex_);
  if (blocks > 1 && blocks > kHeaderAllowance * rounds &&
      warned_.insert(clip.manifest->id).second) {
    spdlog::warn("{:?} needs {:.2f} blocks a round, but this policy reads one; shorten --round",
                 clip.name(), blocks / rounds);
  }
}

}  // namespace stripecast::server
