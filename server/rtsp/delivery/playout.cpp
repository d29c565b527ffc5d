#include "server/rtsp/delivery/playout.hpp"

#include <spdlog/spdlog.h>

#include <algorithm>
#include <cmath>

namespace stripecast::server {
namespace {

using namespace std::chrono_literals;
using media::MediaTime;
using media::Sample;

// Samples leave only a little before they are due: GStreamer takes a greater lead for a fast clock,
// and hurries to catch up. Our own reserve is the cache.
constexpr Clock::duration kLead = 50ms;
// One wake-up sends this much. A write costs more than its bytes do, but UDP must not come in
// bursts.
constexpr Clock::duration kBatchTime = 100ms;
constexpr Clock::duration kMinLossyBatchTime = 40ms;
// Wake-ups fall on these ticks, so that a thread's viewers share them.
using Tick = std::chrono::duration<std::int64_t, std::ratio<1, 200>>;
// This much is read first at a start, so that the rest of the block can wait its turn.
constexpr MediaTime kStartupTime = 1s;
constexpr std::int64_t kRunInSpeedUp = 100;
constexpr Clock::duration kReportInterval = 4s;
// At first GStreamer times each track by the arrival of its first packet. Only a report brings the
// tracks into step.
constexpr Clock::duration kSettlingTime = 2500ms;
constexpr Clock::duration kSettlingReportInterval = 100ms;
// It starts that timing anew when it reads the reply to PLAY, which datagrams could overtake.
constexpr Clock::duration kTimeToReadReply = 200ms;
// A BYE that overtakes the last frame makes ffmpeg drop it.
constexpr Clock::duration kByeDelay = 200ms;
// GStreamer ends by itself once its buffer of 2 s has played out, but hangs if a BYE comes before.
constexpr Clock::duration kGStreamerByeDelay = 3s;

}  // namespace

Playout::Playout(const Executor& executor, ServerContext& context, std::shared_ptr<View> view,
                 std::shared_ptr<SessionMedia> media, const PlayRequest& request)
    : executor_(executor),
      view_(std::move(view)),
      media_(std::move(media)),
      rendition_(view_->clip().renditions[media_->rendition]),
      outline_(rendition_.outline),
      request_(request),
      clock_(request.start.time, request.scale),
      samples_(executor, context.engine(), view_->clip(), rendition_),
      video_(executor, context.engine(), view_->clip().manifest, rendition_.mp4, view_->id()),
      wake_(std::make_shared<Event>(executor)),
      start_time_(
          request.resumes_at.value_or(std::chrono::ceil<SessionStep>(media_->latest_stamp + 1us))),
      next_(request.start),
      owes_head_start_(media_->is_timed_by_arrival && !request.resumes_at && !is_winding()) {}

void Playout::start() {
  for (auto& [track, stream] : media_->streams) stream.repeat_parameter_sets();
  send_reports(false);
  spawn(executor_, run(shared_from_this()));
}

PlayRequest Playout::stop() {
  is_stopped_ = true;
  samples_.cancel();
  video_.cancel();
  wake_->notify();
  PlayRequest rest{.start = next_,
                   .end = has_ended_ ? std::nullopt : request_.end,
                   .scale = request_.scale,
                   .hidden_from = request_.hidden_from};
  if (!is_winding() && clock_.has_sent())
    rest.resumes_at = start_time_ + run_in() + clock_.playing_time_to(next_.time);
  return rest;
}

Task<> Playout::run(std::shared_ptr<Playout> self) {
  try {
    Task<> sending = self->is_winding() ? self->send_key_frames() : self->send_every_sample();
    co_await std::move(sending);
  } catch (const UnreadableBlock& error) {
    spdlog::error("{}", error.what());
    self->view_->record_failure();
  }
  co_await self->send_bye();
}

Task<> Playout::send_every_sample() {
  if (owes_head_start_) co_await wait_until(Clock::now() + kTimeToReadReply);
  for (; next_.sample < outline_.samples; ++next_.sample) {
    const Sample sample = co_await samples_.sample(next_.sample);
    const MediaTime time = time_of(sample.dts, sample);
    next_.time = std::max(next_.time, time);
    if (request_.end && time >= *request_.end) co_return;
    if (is_wanted(sample)) co_await send(sample, media_->streams.at(sample.track));
  }
  next_.time = outline_.duration;
}

// Leaves out as many as it takes to stay at the clip's usual bit rate.
Task<> Playout::send_key_frames() {
  const std::vector<media::EntryPoint>& points = outline_.entry_points;
  const std::ptrdiff_t step = request_.scale > 0 ? 1 : -1;
  const double bytes_per_second = rendition_.bytes_per_second();
  Clock::duration earliest = Clock::duration::min();
  for (std::ptrdiff_t index = &outline_.entry_point_at(request_.start.time) - points.data();
       index >= 0 && index < std::ssize(points); index += step) {
    const media::EntryPoint& point = points[static_cast<std::size_t>(index)];
    if (request_.end && (point.time - *request_.end) * step > 0s) co_return;
    const Clock::duration offset = clock_.due(point.time) - clock_.began();
    if (offset < earliest || point.time >= request_.hidden_from.value_or(MediaTime::max()))
      continue;
    const Sample sample = co_await samples_.sample(point.sample);
    co_await send(sample, media_->streams.at(0));
    next_ = {point.sample, std::max(point.time, MediaTime()), point.time};
    earliest = offset + media::from_seconds(sample.size / bytes_per_second);
  }
}

Task<> Playout::send(Sample sample, RtpStream& stream) {
  current_ = sample;
  const MediaTime time = time_of(is_winding() ? sample.pts : sample.dts, sample);
  PacketSink& sink = stream.sink();
  player_clock_.sent_until(clock_.playing_time_to(time), false, Clock::now());
  // As with `head_start`, the first audio must not come later for its stamp than the rest.
  const bool may_wait_for_batch =
      !media_->is_timed_by_arrival || clock_.playing_time_to(time) > kBatchTime;
  if (clock_.due(time) - kLead > Clock::now())
    co_await wait_until(clock_.due(time) - kLead + (may_wait_for_batch ? batch_time(sink) : 0s));
  co_await wait_for_room(sink);
  // Being late so far is not the disks' doing.
  clock_.catch_up(current_time(), sink.is_lossy());

  CachedBytes cached;
  if (sample.size > 0) cached = co_await video_.bytes_at(sample.offset, *this);
  const bool needs_bursts = BurstPacer::is_needed(sample.size, sink);
  std::string own_copy;
  if (cached.bytes.size() < sample.size) {  // It lies in two blocks.
    cached = {};
    co_await video_.copy(sample.offset, sample.size, *this, own_copy);
    cached.bytes = own_copy;
  }
  clock_.catch_up(current_time(), sink.is_lossy());
  if (is_video(outline_.tracks[sample.track].codec) && std::exchange(owes_head_start_, false))
    clock_.postpone(head_start());

  const std::span packets = packetize(sample, cached.bytes, stream);
  std::uint64_t bytes = sample.size;
  if (needs_bursts) {
    co_await send_in_bursts(packets, sink);
  } else {
    sink.add(packets);
    if (!is_winding()) bytes += add_followers(cached.bytes);
    for (auto& [track, each] : media_->streams) each.sink().flush();
  }
  note_sent(bytes, sink);
}

// GStreamer takes a frame that comes earlier for its stamp than the first did for a sign of a fast
// clock, and for a second shows the video out of step. So the first goes as far ahead as any.
Clock::duration Playout::head_start() const {
  constexpr int kSamplesLookedAt = 100;
  constexpr MediaTime kMaxReordering = 500ms;
  MediaTime reordering{};
  samples_.take_cached(next_.sample, [&, left = kSamplesLookedAt](const Sample& sample) mutable {
    reordering = std::clamp(time_of(sample.pts - sample.dts, sample), reordering, kMaxReordering);
    return --left > 0;
  });
  return clock_.playing_time_to(request_.start.time + reordering);
}

Clock::duration Playout::batch_time(const PacketSink& sink) const {
  if (!sink.is_lossy()) return kBatchTime;
  return std::clamp(BurstPacer::time_for_burst(rendition_.bytes_per_second(), sink),
                    kMinLossyBatchTime, kBatchTime);
}

// Those that are due with the current sample, and lie in the `bytes` that start with it.
std::uint64_t Playout::add_followers(std::string_view bytes) {
  const auto horizon = Clock::now() + kLead;
  std::uint64_t added = 0;
  samples_.take_cached(next_.sample + 1, [&](const Sample& sample) {
    const MediaTime time = time_of(sample.dts, sample);
    if (clock_.due(time) > horizon || (request_.end && time >= *request_.end)) return false;
    if (is_wanted(sample)) {
      RtpStream& stream = media_->streams.at(sample.track);
      PacketSink& sink = stream.sink();
      const std::uint64_t start = sample.offset - current_.offset;
      if (start > bytes.size() || sample.size > bytes.size() - start ||
          BurstPacer::is_needed(current_.size + added + sample.size, sink))
        return false;
      sink.add(packetize(sample, bytes.substr(start), stream));
      added += sample.size;
    }
    ++next_.sample;
    next_.time = std::max(next_.time, time);
    return true;
  });
  return added;
}

std::span<const Packet> Playout::packetize(const Sample& sample, std::string_view bytes,
                                           RtpStream& stream) {
  return stream.packetize(bytes.substr(0, sample.size), sample.is_key, start_time_,
                          ticks_of(sample, stream));
}

Task<> Playout::send_in_bursts(std::span<const Packet> packets, PacketSink& sink) {
  const media::Timeline& timeline = outline_.timeline;
  const std::uint64_t next_second =
      timeline.offset_at(timeline.time_at(current_.offset) + 1s) - current_.offset;
  const auto bytes_per_second =
      static_cast<double>(std::max<std::uint64_t>(next_second, current_.size));
  while (!packets.empty()) {
    co_await wait_until(pacer_.next_burst_at());
    packets = pacer_.send_burst(packets, sink, bytes_per_second);
  }
}

Task<> Playout::send_bye() {
  const auto last_shown = clock_.began() + (media_->latest_stamp - start_time_);
  co_await wait_until(std::max(
      last_shown, Clock::now() + (media_->is_for_gstreamer ? kGStreamerByeDelay : kByeDelay)));
  has_ended_ = true;
  send_reports(true);
}

// Reports go on during a long still, so that the player knows that we are there.
Task<> Playout::wait_until(Clock::time_point time) {
  while (!is_stopped_ && Clock::now() < time) {
    if (Clock::now() >= next_report_) send_reports(false);
    co_await wake_->wait_until(std::chrono::ceil<Tick>(std::min(time, next_report_)));
  }
  if (is_stopped_) throw Cancelled();
}

Task<> Playout::wait_for_room(PacketSink& sink) {
  while (!is_stopped_ && sink.is_backed_up(wake_)) {
    co_await wake_->wait_until(Clock::time_point::max());
    player_clock_.has_run_dry(Clock::now());  // It has stopped reading, which is no hiccup.
  }
  if (is_stopped_) throw Cancelled();
}

bool Playout::is_wanted(const Sample& sample) {
  if (!media_->streams.contains(sample.track)) return false;
  const MediaTime shown = time_of(sample.pts, sample);
  if (is_video(outline_.tracks[sample.track].codec)) {
    if (request_.hidden_from && shown >= *request_.hidden_from) has_video_ended_ = true;
    return shown >= request_.start.key_time && !has_video_ended_;
  }
  // Some players take a stamp before the start for one 13 hours after it.
  return shown >= request_.start.time;
}

std::int64_t Playout::ticks_of(const Sample& sample, const RtpStream& stream) {
  const std::uint32_t rate = stream.clock_rate();
  const std::int64_t since_start =
      media::rescale(sample.pts, outline_.tracks[sample.track].timescale, rate) -
      media::to_ticks(request_.start.time, rate);
  std::int64_t ticks = std::llround(static_cast<double>(since_start) / request_.scale);
  if (ticks < 0) ticks /= kRunInSpeedUp;
  ticks = std::max<std::int64_t>(0, ticks + media::to_ticks(run_in(), rate));
  media_->latest_stamp =
      std::max(media_->latest_stamp, start_time_ + media::from_ticks(ticks, rate));
  return ticks;
}

// RTP cannot hide the frames that an edit list does, so they pass in this instant.
MediaTime Playout::run_in() const {
  return request_.start.time > 0s ? 0s
                                  : std::max(MediaTime(), -request_.start.key_time) / kRunInSpeedUp;
}

MediaTime Playout::time_of(std::int64_t ticks, const Sample& sample) const {
  return media::from_ticks(ticks, outline_.tracks[sample.track].timescale);
}

void Playout::note_sent(std::uint64_t bytes, const PacketSink& sink) {
  view_->record_sent(bytes);
  view_->presence()->play_until(Clock::now() + batch_time(sink) + 100ms);
  // A TCP connection that takes our bytes is alive, keep-alives or not.
  if (!sink.is_lossy()) media_->last_activity = Clock::now();
  if (!clock_.has_sent() && request_.asked) view_->record_startup(Clock::now() - *request_.asked);
  clock_.note_sent();
  count_hiccup_if_dry();
}

void Playout::count_hiccup_if_dry() {
  if (player_clock_.has_run_dry(Clock::now()) && !is_winding()) view_->record_hiccup();
}

void Playout::send_reports(bool has_bye) {
  const auto elapsed = std::max(Clock::now() - clock_.began(), Clock::duration::zero());
  const SessionTime now = start_time_ + std::chrono::floor<SessionTime>(elapsed);
  for (auto& [track, stream] : media_->streams) {
    stream.send_report(now, media_->wall_clock_start, media_->cname, has_bye);
  }
  next_report_ =
      Clock::now() + (media_->is_for_gstreamer && elapsed < kSettlingTime ? kSettlingReportInterval
                                                                          : kReportInterval);
}

Clock::time_point Playout::due(std::uint64_t offset) const {
  const auto own = clock_.due(current_time()) - kLead;
  if (offset <= current_.offset + current_.size || is_winding()) return own;
  return std::max(own, clock_.due(outline_.timeline.time_at(offset)) - kLead);
}

std::uint64_t Playout::end() const {
  return is_winding() ? current_.offset + current_.size : UINT64_MAX;
}

std::uint64_t Playout::startup_end() const {
  if (clock_.has_sent()) return 0;
  return std::max(current_.offset + current_.size,
                  outline_.timeline.offset_at(request_.start.time + kStartupTime));
}

void Playout::on_waited(Clock::duration /*so_far*/) {
  if (!clock_.has_sent() && request_.asked)
    view_->note_startup_wait(Clock::now() - *request_.asked);
  if (!is_winding()) clock_.note_waiting(current_time());
  count_hiccup_if_dry();
}

}  // namespace stripecast::server
