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
           std::shared_ptr<const Clip> clip, std::string protocol, std::string address)
    : playback_(playback),
      admission_(admission),
      id_(id),
      clip_(std::move(clip)),
      protocol_(std::move(protocol)),
      address_(std::move(address)) {
  ++playback_.views_;
  ++playback_.viewers_;
}

View::~View() {
  const std::string startup =
      has_started() ? fmt::format("{:.1f}", media::to_seconds(first_startup_.load()) * 1000)
                    : "none";
  spdlog::info(
      "view {}: clip={:?} protocol={} address={} seconds={:.1f} bytes={} startup_ms={} hiccups={}",
      has_failed_ ? "failed" : "ended", clip_->name(), protocol_, address_,
      media::to_seconds(last_sent_.load() - began_), bytes_sent_.load(), startup, hiccups_.load());
  admission_.leave(id_);
  --playback_.viewers_;
}

void View::switch_to(const Rendition& rendition, Delivery delivery) {
  admission_.switch_to(id_, playback_of(rendition, delivery));
}

void View::note_seek(media::MediaTime time) {
  admission_.set_clip_start(id_, std::chrono::steady_clock::now() - time);
}

void View::record_startup(std::chrono::nanoseconds latency) {
  if (!has_started()) first_startup_ = latency;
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

}  // namespace stripecast::server
