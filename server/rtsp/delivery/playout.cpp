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
// A player's jitter buffer hides a sample that is less late than this.
constexpr Clock::duration kCushion = 200ms;
// Time that a busy thread has lost is made up, or each slip would take from the player's buffer for
// good. Over UDP that would be a burst.
constexpr Clock::duration kMostMadeUp = 1s;
// One wake-up sends this much. A write costs more than its bytes do, but UDP must not come in
// bursts.
constexpr Clock::duration kBatchTime = 100ms;
constexpr Clock::duration kLossyBatchTime = 40ms;
// Wake-ups fall on these ticks, so that a thread's viewers share them.
using Tick = std::chrono::duration<std::int64_t, std::ratio<1, 200>>;
// This much is rushed at a start, so that the rest of the block can wait its turn.
constexpr MediaTime kRushTime = 1s;
constexpr std::int64_t kRunInSpeedUp = 100;
constexpr Clock::duration kReportInterval = 4s;
// A BYE that overtakes the last frame makes ffmpeg drop it.
constexpr Clock::duration kGoodbyeDelay = 200ms;

// A player's UDP buffer holds some hundred packets, so a big frame goes in small bursts at a few
// times the clip's rate.
constexpr std::size_t kBurstPackets = 16;
constexpr double kBurstSpeedUp = 3;
constexpr double kLeastBytesPerSecond = 2.5e6;
constexpr Clock::duration kBurstCredit = 10ms;

bool is_a_burst(std::uint64_t bytes, const PacketSink& sink) {
  return sink.is_lossy() && bytes > kBurstPackets * sink.largest_payload();
}

Clock::duration to_duration(double seconds) { return media::from_seconds(seconds); }

}  // namespace

Playout::Playout(const Executor& executor, Stage& stage, std::shared_ptr<View> view,
                 std::shared_ptr<SessionMedia> media, const PlayOrder& order)
    : executor_(executor),
      view_(std::move(view)),
      media_(std::move(media)),
      outline_(view_->clip().main().outline),
      order_(order),
      tolerance_(stage.clock_settings().tolerance),
      samples_(executor, stage.engine(), view_->clip(), view_->clip().main()),
      video_(executor, stage.engine(), view_->clip().manifest, view_->clip().main().mp4,
             view_->id()),
      wake_(std::make_shared<Event>(executor)),
      start_time_(
          order.resumes_at.value_or(std::chrono::ceil<SessionStep>(media_->latest_stamp + 1us))),
      next_(order.start),
      began_(Clock::now()) {}

void Playout::start() {
  for (auto& [track, stream] : media_->streams) stream.repeat_parameter_sets();
  send_reports(false);
  spawn(executor_, run(shared_from_this()));
}

PlayOrder Playout::stop() {
  is_stopped_ = true;
  samples_.abandon();
  video_.abandon();
  wake_->notify();
  PlayOrder rest{.start = next_, .scale = order_.scale};
  if (order_.scale == 1 && has_sent_)
    rest.resumes_at = start_time_ + run_in() + (next_.time - order_.start.time);
  return rest;
}

Task<> Playout::run(std::shared_ptr<Playout> self) {
  try {
    Task<> sending =
        self->shows_only_key_frames() ? self->send_key_frames() : self->send_every_sample();
    co_await std::move(sending);
  } catch (const Unreadable& error) {
    spdlog::error("{}", error.what());
    self->view_->record_failure();
  }
  co_await self->say_goodbye();
}

Task<> Playout::send_every_sample() {
  for (; next_.sample < outline_.samples; ++next_.sample) {
    const Sample sample = co_await samples_.sample(next_.sample);
    const MediaTime time = time_of(sample.dts, sample);
    next_.time = std::max(next_.time, time);
    if (order_.end && time >= *order_.end) co_return;
    if (is_wanted(sample)) co_await send(sample, media_->streams.at(sample.track));
  }
  next_.time = outline_.duration;
}

// Leaves out as many as it takes to stay at the clip's usual bit rate.
Task<> Playout::send_key_frames() {
  const std::vector<media::EntryPoint>& points = outline_.entry_points;
  const std::ptrdiff_t step = order_.scale > 0 ? 1 : -1;
  const double bytes_per_second = view_->clip().main().bytes_per_second();
  Clock::duration earliest = Clock::duration::min();
  for (std::ptrdiff_t index = &outline_.entry_point_at(order_.start.time) - points.data();
       index >= 0 && index < std::ssize(points); index += step) {
    const media::EntryPoint& point = points[static_cast<std::size_t>(index)];
    if (order_.end && (point.time - *order_.end) * step > 0s) co_return;
    const Clock::duration offset = due(point.time) - began_;
    if (offset < earliest) continue;
    const Sample sample = co_await samples_.sample(point.sample);
    co_await send(sample, media_->streams.at(0));
    next_ = {point.sample, std::max(point.time, MediaTime()), point.time};
    earliest = offset + to_duration(sample.size / bytes_per_second);
  }
}

Task<> Playout::send(Sample sample, RtpStream& stream) {
  current_ = sample;
  const MediaTime time = time_of(shows_only_key_frames() ? sample.pts : sample.dts, sample);
  PacketSink& sink = stream.sink();
  if (due(time) - kLead > Clock::now())
    co_await wait_until(due(time) - kLead + (sink.is_lossy() ? kLossyBatchTime : kBatchTime));
  co_await wait_for_room(sink);
  // Being late so far is not the disks' doing.
  catch_up(sink);

  Slice slice;
  if (sample.size > 0) slice = co_await video_.slice_at(sample.offset, *this);
  const bool needs_bursts = is_a_burst(sample.size, sink);
  std::string own_copy;
  if (slice.bytes.size() < sample.size) {  // It lies in two blocks.
    slice = {};
    co_await video_.copy(sample.offset, sample.size, *this, own_copy);
    slice.bytes = own_copy;
  }
  catch_up(sink);

  const std::span packets = packetize(sample, slice.bytes, stream);
  std::uint64_t bytes = sample.size;
  if (needs_bursts) {
    co_await send_in_bursts(packets, sink);
  } else {
    sink.add(packets);
    if (!shows_only_key_frames()) bytes += add_followers(slice.bytes);
    for (auto& [track, each] : media_->streams) each.sink().flush();
  }
  note_sent(bytes, sink);
}

// Those that are due with the current sample, and lie in the `bytes` that start with it.
std::uint64_t Playout::add_followers(std::string_view bytes) {
  const auto horizon = Clock::now() + kLead;
  std::uint64_t added = 0;
  samples_.take_cached(next_.sample + 1, [&](const Sample& sample) {
    const MediaTime time = time_of(sample.dts, sample);
    if (due(time) > horizon || (order_.end && time >= *order_.end)) return false;
    if (is_wanted(sample)) {
      RtpStream& stream = media_->streams.at(sample.track);
      PacketSink& sink = stream.sink();
      const std::uint64_t start = sample.offset - current_.offset;
      if (start > bytes.size() || sample.size > bytes.size() - start ||
          is_a_burst(current_.size + added + sample.size, sink))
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
  const double rate = std::max(
      kLeastBytesPerSecond,
      kBurstSpeedUp * static_cast<double>(std::max<std::uint64_t>(next_second, current_.size)));
  for (std::span rest(packets); !rest.empty();) {
    link_free_at_ = std::max(link_free_at_, Clock::now() - kBurstCredit);
    co_await wait_until(link_free_at_);
    const std::span burst = rest.first(std::min(kBurstPackets, rest.size()));
    sink.add(burst);
    sink.flush();
    link_free_at_ += to_duration(static_cast<double>(burst.size() * sink.largest_payload()) / rate);
    rest = rest.subspan(burst.size());
  }
}

Task<> Playout::say_goodbye() {
  const auto last_shown = began_ + (media_->latest_stamp - start_time_);
  co_await wait_until(std::max(last_shown, Clock::now() + kGoodbyeDelay));
  send_reports(true);
}

// Reports go on during a long still, so that the player knows that we are there.
Task<> Playout::wait_until(Clock::time_point time) {
  while (!is_stopped_ && Clock::now() < time) {
    if (Clock::now() >= next_report_) send_reports(false);
    co_await wake_->wait_until(std::chrono::ceil<Tick>(std::min(time, next_report_)));
  }
  if (is_stopped_) throw Abandoned();
}

Task<> Playout::wait_for_room(PacketSink& sink) {
  while (!is_stopped_ && sink.is_backed_up(wake_)) {
    co_await wake_->wait_until(Clock::time_point::max());
  }
  if (is_stopped_) throw Abandoned();
}

bool Playout::is_wanted(const Sample& sample) const {
  if (!media_->streams.contains(sample.track)) return false;
  const MediaTime shown = time_of(sample.pts, sample);
  if (is_video(outline_.tracks[sample.track].codec)) return shown >= order_.start.key_time;
  // Some players take a stamp before the start for one 13 hours after it.
  return order_.scale == 1 && shown >= order_.start.time;
}

std::int64_t Playout::ticks_of(const Sample& sample, const RtpStream& stream) {
  const std::uint32_t rate = stream.clock_rate();
  const std::int64_t since_start =
      media::rescale(sample.pts, outline_.tracks[sample.track].timescale, rate) -
      media::to_ticks(order_.start.time, rate);
  std::int64_t ticks = std::llround(static_cast<double>(since_start) / order_.scale);
  if (ticks < 0) ticks /= kRunInSpeedUp;
  ticks = std::max<std::int64_t>(0, ticks + media::to_ticks(run_in(), rate));
  media_->latest_stamp =
      std::max(media_->latest_stamp, start_time_ + media::from_ticks(ticks, rate));
  return ticks;
}

// RTP cannot hide the frames that an edit list does, so they pass in this instant.
MediaTime Playout::run_in() const {
  return order_.start.time > 0s ? 0s
                                : std::max(MediaTime(), -order_.start.key_time) / kRunInSpeedUp;
}

MediaTime Playout::time_of(std::int64_t ticks, const Sample& sample) const {
  return media::from_ticks(ticks, outline_.tracks[sample.track].timescale);
}

Clock::time_point Playout::due(MediaTime time) const {
  const double seconds = media::to_seconds(time - order_.start.time) / order_.scale;
  return began_ + to_duration(std::max(0.0, seconds));
}

bool Playout::shows_only_key_frames() const { return order_.scale < 0 || order_.scale > 1; }

void Playout::note_sent(std::uint64_t bytes, const PacketSink& sink) {
  view_->record_sent(bytes);
  // A TCP connection that takes our bytes is alive, keep-alives or not.
  if (!sink.is_lossy()) media_->last_sign_of_life = Clock::now();
  if (!std::exchange(has_sent_, true) && order_.asked) {
    view_->record_startup(Clock::now() - *order_.asked);
  }
  is_stalled_ = false;
}

// After a stall the clip goes on from where it was: late, but whole.
void Playout::catch_up(const PacketSink& sink) {
  const auto now = Clock::now();
  const auto lateness = now - due(time_of(current_.dts, current_));
  const Clock::duration allowed = is_stalled_ || sink.is_lossy() ? kCushion : kMostMadeUp;
  if (!has_sent_) {
    began_ = now;
  } else if (lateness > allowed + tolerance_) {
    began_ += lateness;
  }
}

void Playout::send_reports(bool says_goodbye) {
  const auto elapsed = std::max(Clock::now() - began_, Clock::duration::zero());
  const SessionTime now = start_time_ + std::chrono::floor<SessionTime>(elapsed);
  for (auto& [track, stream] : media_->streams) {
    stream.send_report(now, media_->origin, media_->cname, says_goodbye);
  }
  next_report_ = Clock::now() + kReportInterval;
}

Clock::time_point Playout::due(std::uint64_t offset) const {
  const auto own = due(time_of(current_.dts, current_)) - kLead;
  if (offset <= current_.offset + current_.size || shows_only_key_frames()) return own;
  return std::max(own, due(outline_.timeline.time_at(offset)) - kLead);
}

std::uint64_t Playout::end() const {
  return shows_only_key_frames() ? current_.offset + current_.size : UINT64_MAX;
}

std::uint64_t Playout::rush_end() const {
  if (has_sent_) return 0;
  return std::max(current_.offset + current_.size,
                  outline_.timeline.offset_at(order_.start.time + kRushTime));
}

void Playout::on_waited(Clock::duration /*so_far*/) {
  const bool is_late = Clock::now() > due(time_of(current_.dts, current_)) + kCushion + tolerance_;
  if (has_sent_ && is_late && !shows_only_key_frames() && !std::exchange(is_stalled_, true)) {
    view_->record_hiccup();
  }
}

}  // namespace stripecast::server
