#include "server/playback/stage.hpp"

#include <spdlog/spdlog.h>

#include "scheduler/policies/round_policy.hpp"
#include "server/net/side_threads.hpp"
#include "server/playback/blob_cursor.hpp"
#include "storage/origin/mirror.hpp"

namespace stripecast::server {

namespace {

constexpr std::size_t kAskers = 8;
constexpr long kMostQuestions = 256;

}  // namespace

Stage::Stage(storage::Upkeep& upkeep, HouseRules rules, AccessLog& access_log)
    : rules_(std::move(rules)),
      access_log_(access_log),
      upkeep_(upkeep),
      library_(upkeep.library()),
      clips_(library_),
      askers_(library_.node() ? std::make_shared<SideThreads>(kAskers) : nullptr) {}

void Stage::stop() {
  if (askers_) askers_->stop();
}

Task<bool> Stage::ask_origin_for(std::string name) {
  const std::shared_ptr<SideThreads> askers = askers_;
  if (!askers) co_return false;
  storage::Mirror& mirror = *upkeep_.mirror();
  if (askers.use_count() > kMostQuestions || mirror.has_failed())
    throw OriginAway("the origin cannot be asked");
  const auto was_found = std::make_shared<bool>();
  std::function<void()> ask = [&mirror, name, was_found] { *was_found = mirror.look_up(name); };
  try {
    co_await askers->run(std::move(ask));
  } catch (const storage::StoreUnavailable& error) {
    throw OriginAway(error.what());
  }
  co_return *was_found;
}

std::shared_ptr<View> Stage::begin_view(std::shared_ptr<const Clip> clip, Arrival arrival) {
  const Rendition& rendition = clip->renditions[arrival.rendition];
  const auto id =
      is_draining_ && arrival.is_newcomer
          ? std::nullopt
          : engine().gate().admit(rendition.mp4, media::to_seconds(rendition.outline.duration),
                                  !arrival.is_newcomer);
  if (!id) {
    audience_.record_refusal();
    return nullptr;
  }
  warn_if_too_fast(*clip);
  library_.note_watched(clip->manifest->id);
  return std::make_shared<View>(audience_, engine().gate(), *id, std::move(clip),
                                std::move(arrival.protocol), std::move(arrival.address));
}

PlayClock::Settings Stage::clock_settings() const {
  PlayClock::Settings settings;
  // Blocks come a round apart, give or take, and the paper's viewer starts with the first.
  if (const auto round = block_interval()) {
    settings.start_buffer =
        std::min(settings.start_buffer, std::chrono::floor<media::MediaTime>(*round / 2));
    settings.tolerance = *round / 2;
  }
  return settings;
}

std::optional<scheduler::Duration> Stage::block_interval() const {
  const storage::EngineSettings& settings = library_.engine().settings();
  if (reads_ahead(settings.policy)) return std::nullopt;
  return settings.round.value_or(scheduler::RoundPolicy::kDefaultRound);
}

void Stage::warn_if_too_fast(const Clip& clip) {
  constexpr double kLeeway = 1.02;  // The file's header takes bytes but no time.
  const auto round = block_interval();
  if (!round) return;
  const double blocks = static_cast<double>(clip.main().mp4.bytes) / library_.settings().block_size;
  const double rounds = media::to_seconds(clip.main().outline.duration) / media::to_seconds(*round);
  const std::scoped_lock lock(mutex_);
  if (blocks > 1 && blocks > kLeeway * rounds && warned_.insert(clip.manifest->id).second) {
    spdlog::warn("{:?} needs {:.2f} blocks a round, but this policy reads one; shorten --round",
                 clip.name(), blocks / rounds);
  }
}

}  // namespace stripecast::server
