#include "server/playback/view.hpp"

#include <spdlog/spdlog.h>

#include "server/playback/play_clock.hpp"

namespace stripecast::server {

storage::Playback playback_of(const Rendition& rendition, Delivery delivery) {
  return {.blob = rendition.mp4,
          .seconds = media::to_seconds(rendition.outline.duration),
          .player_buffer =
              delivery == Delivery::kRealTime ? media::MediaTime() : PlayClock::kUsualBuffer,
          .index_bytes = delivery == Delivery::kFile ? 0 : rendition.index.bytes,
          .rates = rendition.rates};
}

View::View(PlaybackMetrics& playback, storage::AdmissionController& admission, scheduler::ViewId id,
           std::shared_ptr<const Clip> clip, NewView arrival)
    : playback_(playback),
      presence_(playback.add_viewer(clip->name(), clip->lasting.id)),
      admission_(admission),
      id_(id),
      clip_(std::move(clip)),
      arrival_(std::move(arrival)) {
  ++playback_.views_;
  ++playback_.open_views_;
}

View::~View() {
  // A player may give up sooner than this for reasons of its own.
  constexpr std::chrono::seconds kTellingWait{1};
  if (startup_wait_.load() > kTellingWait) playback_.record_startup(startup_wait_);
  const std::string startup =
      has_started() ? fmt::format("{:.1f}", media::to_seconds(first_startup_.load()) * 1000)
                    : "none";
  spdlog::info(
      "view {}: clip={:?} protocol={} address={} seconds={:.1f} bytes={} startup_ms={} hiccups={} "
      "{}{}",
      has_failed_ ? "failed" : "ended", clip_->name(), arrival_.protocol, arrival_.address,
      media::to_seconds(last_sent_.load() - began_), bytes_sent_.load(), startup, hiccups_.load(),
      describe_watching(), arrival_.link.empty() ? "" : " link=" + arrival_.link);
  admission_.leave(id_);
  --playback_.open_views_;
}

void View::switch_to(const Rendition& rendition, Delivery delivery, double speed) {
  storage::Playback playback = playback_of(rendition, delivery);
  playback.seconds /= speed;
  admission_.switch_to(id_, playback);
}

void View::note_seek(media::MediaTime time) {
  if (!has_started()) first_position_ = time;
  clip_start_ = std::chrono::steady_clock::now() - time;
  has_reached_end_ = false;
  admission_.set_clip_start(id_, clip_start_.load() + member_offset_.load(),
                            std::chrono::steady_clock::now());
}

void View::enter_member(const Clip& member, media::MediaTime offset) {
  if (member_offset_.exchange(offset) != offset)
    admission_.set_clip_start(id_, clip_start_.load() + offset, std::chrono::steady_clock::now());
  if (presence_->enter_member(member.lasting.id)) playback_.count_view(member.lasting.id);
}

void View::note_end() {
  has_reached_end_ = true;
  finish_reading();
}

void View::record_startup(std::chrono::nanoseconds latency) {
  if (!has_started() && arrival_.is_newcomer) playback_.count_view(clip_->lasting.id);
  if (!has_started()) first_startup_ = latency;
  startup_wait_ = std::chrono::nanoseconds();
  playback_.record_startup(latency);
}

void View::record_hiccup() {
  ++hiccups_;
  ++playback_.hiccups_;
}

void View::record_sent(std::uint64_t bytes) {
  bytes_sent_ += bytes;
  playback_.bytes_sent_ += bytes;
  last_sent_ = std::chrono::steady_clock::now();
}

void View::record_failure() {
  if (!has_failed_.exchange(true)) ++playback_.failed_views_;
}

std::string View::describe_watching() const {
  const TimePoint left = std::max(
      last_sent_.load(), has_reached_end_ ? clip_start_.load() + clip_->duration() : began_);
  const auto began = std::chrono::system_clock::now() - (std::chrono::steady_clock::now() - began_);
  return fmt::format("began={:.3f} from={:.1f} watched={:.1f} length={:.1f} bit_rate={:.0f}",
                     media::to_seconds(began.time_since_epoch()),
                     media::to_seconds(first_position_.load()), media::to_seconds(left - began_),
                     media::to_seconds(clip_->duration()), 8 * clip_->main().bytes_per_second());
}

}  // namespace stripecast::server
