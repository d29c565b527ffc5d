#include "client/simulation/engine/simulated_viewer.hpp"

namespace stripecast::client {
namespace {

using media::MediaTime;

// Of each viewer's connection, over its clip's bit rate.
constexpr int kLinkSpeedUp = 500;

}  // namespace

SimulatedViewer::SimulatedViewer(SimulatedRun& run, const Arrival& arrival,
                                 std::function<void()> on_gone)
    : run_(run),
      events_(run.events),
      viewer_(run.workload, arrival, run.chooser),
      on_gone_(std::move(on_gone)),
      reader_(static_cast<storage::ReaderId>(++run.readers)) {
  events_.at(events_.now(), [this] { begin_view(); });
}

void SimulatedViewer::update_totals() {
  if (meter_) meter_->advance(events_.now());
}

void SimulatedViewer::end_counting() {
  if (meter_) meter_->end(events_.now());
}

void SimulatedViewer::begin_view() {
  const Workload& workload = run_.workload;
  const PlannedView planned = viewer_.next_view();
  const TracedClip unknown;
  const TracedClip& traced = workload.trace ? workload.trace->clips[planned.clip] : unknown;
  length_ = std::max(MediaTime(1), traced.length.value_or(run_.scenario.clip_length));
  const double bytes = media::to_seconds(length_) *
                       traced.bits_per_second.value_or(run_.scenario.bits_per_second) / 8;
  clip_ = run_.host.library().clip(planned.clip,
                                   static_cast<std::uint64_t>(std::clamp(bytes, 1.0, 1e15)));
  bytes_per_microsecond_ = ratio(end(), length_.count());

  ++run_.results.current.views;
  const auto view = run_.host.engine().admission().admit(
      {clip_->blobs.front(), media::to_seconds(length_), player_buffer()}, false, events_.now());
  if (!view) {
    ++run_.results.current.refused;
    return plan_next_view(ViewOutcome::kRefused);
  }
  view_ = *view;
  script_ = planned.script;
  // A run is far shorter than a film, so it finds the viewers anywhere in theirs.
  if (!std::exchange(has_watched_, true) && workload.is_closed_loop() &&
      length_ > workload.duration) {
    Random random(events_.below(UINT64_MAX));
    script_.emplace(workload.behaviour, false, random);
    script_->start_at(MediaTime(events_.below(length_.count())));
  }
  meter_.emplace(workload.behaviour, run_.results.current);
  play_from(script_->start());
}

void SimulatedViewer::play_from(MediaTime time) {
  offset_ = std::min(offset_at(time), end() - 1);
  started_from_ = time_at(offset_);
  meter_->ask_for(started_from_, events_.now());
  run_.host.engine().admission().set_clip_start(view_, events_.now() - started_from_,
                                                events_.now());
  ask();
}

void SimulatedViewer::proceed() {
  update_totals();
  if (meter_->has_finished()) return end_view(ViewOutcome::kWatched);
  if (const auto step = next_step(); step && step->after <= meter_->played())
    return take_step(*step);
  if (offset_ == end()) run_.host.engine().leave(reader_);
  const MediaTime wait = time_to_wait();
  if (offset_ < end() && wait <= MediaTime()) return ask();
  events_.at(events_.now() + std::max(wait, MediaTime(1)), [this] { proceed(); });
}

std::optional<ViewScript::Step> SimulatedViewer::next_step() const {
  return meter_->buffer().is_playing() ? script_->next_step(length_) : std::nullopt;
}

void SimulatedViewer::take_step(const ViewScript::Step& step) {
  using Kind = ViewScript::Step::Kind;
  if (step.kind == Kind::kLeave) return end_view(ViewOutcome::kWatched);
  script_->finish_step(length_);
  if (step.kind == Kind::kSeek) return play_from(step.time);
  meter_->pause(events_.now());
  events_.at(events_.now() + step.time, [this] {
    meter_->resume(events_.now());
    proceed();
  });
}

void SimulatedViewer::ask() {
  const storage::Blob& blob = clip_->blobs.front();
  run_.host.engine().read(
      reader_,
      {.clip = clip_,
       .blob = blob.id,
       .view = view_,
       .wants = list_wants(blob, offset_, *this, run_.host.want_limits(), events_.now()),
       .player_buffer = player_buffer()},
      [this](const storage::Delivery& delivery) { receive(delivery); });
}

void SimulatedViewer::receive(const storage::Delivery& delivery) {
  if (!delivery.buffer) {
    run_.results.count_error("a block cannot be read");
    return events_.at(events_.now(), [this] { end_view(ViewOutcome::kFailed); });
  }
  update_totals();
  const PlayBuffer& buffer = meter_->buffer();
  if (!delivery.was_cached && buffer.position() > started_from_ + std::chrono::seconds(1))
    run_.least_buffer = std::min(run_.least_buffer.value_or(length_), buffer.buffered());

  const std::uint32_t block_size = run_.host.want_limits().block_size;
  const std::uint64_t before =
      std::exchange(offset_, offset_ - offset_ % block_size + delivery.bytes.end);
  run_.results.current.bytes += offset_ - before;
  meter_->receive(time_at(offset_), offset_ == end(), is_rtsp(run_.workload.protocol),
                  events_.now());
  const MediaTime sending = time_at(offset_ - before) / kLinkSpeedUp;
  const MediaTime no_room = buffer.buffered() - run_.workload.behaviour.max_buffer;
  events_.at(events_.now() + std::max(sending, std::min(no_room, time_to_wait())),
             [this] { proceed(); });
}

// The server goes on to the next block once the viewer has taken the last byte of this one.
MediaTime SimulatedViewer::time_to_wait() const {
  const PlayBuffer& buffer = meter_->buffer();
  if (!buffer.is_playing()) return {};
  const MediaTime kept = offset_ == end() ? MediaTime() : run_.workload.behaviour.max_buffer;
  MediaTime position = buffer.position() + buffer.buffered() - kept;
  if (const auto step = next_step())
    position = std::min(position, buffer.position() + step->after - meter_->played());
  return std::chrono::floor<MediaTime>(buffer.time_of(position, events_.now()) - events_.now());
}

void SimulatedViewer::end_view(ViewOutcome outcome) {
  end_counting();
  meter_.reset();
  run_.host.engine().leave(reader_);
  run_.host.engine().admission().leave(view_);
  plan_next_view(outcome);
}

void SimulatedViewer::plan_next_view(ViewOutcome outcome) {
  if (const auto pause = viewer_.finish_view(outcome)) {
    events_.at(events_.now() + *pause, [this] { begin_view(); });
  } else {
    events_.at(events_.now(), on_gone_);
  }
}

MediaTime SimulatedViewer::time_at(std::uint64_t offset) const {
  return MediaTime(static_cast<std::int64_t>(static_cast<double>(offset) / bytes_per_microsecond_));
}

std::uint64_t SimulatedViewer::offset_at(MediaTime time) const {
  return static_cast<std::uint64_t>(static_cast<double>(time.count()) * bytes_per_microsecond_);
}

scheduler::TimePoint SimulatedViewer::due(std::uint64_t offset) const {
  return meter_->buffer().time_of(time_at(offset), events_.now());
}

std::uint64_t SimulatedViewer::startup_end() const {
  return meter_->is_starting() ? offset_at(started_from_ + run_.workload.behaviour.start_buffer) + 1
                               : 0;
}

scheduler::Duration SimulatedViewer::player_buffer() const {
  return is_rtsp(run_.workload.protocol) ? MediaTime() : run_.workload.behaviour.max_buffer;
}

}  // namespace stripecast::client
