#include "server/rtsp/session.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "server/net/limits.hpp"
#include "server/rtsp/refusal.hpp"
#include "support/text.hpp"

namespace stripecast::server {
namespace {

using media::MediaTime;
using media::RtspStatus;

constexpr double kSlowestScale = 0.1;
constexpr double kFastestScale = 64;
// Range is printed to the millisecond, and players send back what they were told.
constexpr MediaTime kRangePrecision = std::chrono::microseconds(500);

// A PLAY without a start goes on from where the last one stopped, if `has_played`.
void confine(media::NptRange& range, const media::NptRange& limits, double scale, bool has_played) {
  const auto within = [&limits](MediaTime time) {
    return std::clamp(time, *limits.start, *limits.end);
  };
  if (range.start || !has_played) range.start = within(range.start.value_or(MediaTime()));
  range.end = within(range.end.value_or(scale > 0 ? *limits.end : *limits.start));
}

}  // namespace

media::NptRange playable_range(const media::Mp4Outline& outline,
                               const std::optional<media::Excerpt>& bounds) {
  if (!bounds) return {MediaTime(), outline.duration};
  const MediaTime start = bounds->start.value_or(MediaTime());
  const MediaTime end = bounds->end.value_or(outline.duration);
  const auto entry = std::ranges::lower_bound(outline.entry_points, start - kRangePrecision, {},
                                              &media::EntryPoint::time);
  const bool is_within = bounds->start && entry != outline.entry_points.end() && entry->time < end;
  return {is_within ? entry->time : start, end};
}

Session::Session(Executor executor, ServerContext& context, std::shared_ptr<const Clip> clip,
                 std::string address)
    : executor_(std::move(executor)),
      context_(context),
      clip_(std::move(clip)),
      address_(std::move(address)),
      id_(fmt::format("{:016x}", storage::random_number())),
      changed_(executor_) {
  media_->cname = fmt::format("stripecast-{:x}", storage::random_number());
}

bool Session::uses_udp() const {
  return std::ranges::all_of(media_->streams,
                             [](const auto& each) { return each.second.sink().is_lossy(); });
}

std::uint32_t Session::set_up(media::TrackControl control, const std::string& url,
                              std::unique_ptr<PacketSink> sink) {
  const auto [number, track] = control;
  if (playout_ || (!media_->streams.empty() && number != media_->rendition))
    throw RtspRefusal(RtspStatus::kNotValidInThisState);
  media_->rendition = number;
  media_->streams.erase(track);
  return media_->streams.try_emplace(track, rendition().outline, track, url, std::move(sink))
      .first->second.ssrc();
}

Task<> Session::play(const media::RtspRequest& request, media::RtspResponse& response) {
  const auto asked = Clock::now();
  std::optional<media::Excerpt> bounds;
  if (link_) bounds = co_await link_->check_for(clip_);
  if (is_closed_) throw RtspRefusal(RtspStatus::kSessionNotFound);
  media_->is_for_gstreamer =
      request.headers.find("User-Agent").value_or("").find("GStreamer") != std::string_view::npos;
  media_->is_timed_by_arrival = media_->is_for_gstreamer && uses_udp();
  const MediaTime duration = rendition().outline.duration;
  auto range = media::parse_npt_range(request.headers.find("Range").value_or("npt=now-"));
  const double scale = choose_scale(request);
  if (!range || range->start > duration + kRangePrecision ||
      (scale > 0 && range->end && range->end < range->start)) {
    throw RtspRefusal(RtspStatus::kInvalidRange);
  }
  if (bounds)
    confine(*range, playable_range(rendition().outline, bounds), scale, rest_ || playout_);

  if (!view_)
    view_ = context_.views().begin_view(clip_, {.protocol = uses_udp() ? "rtsp-udp" : "rtsp",
                                                .address = address_,
                                                .rendition = &rendition(),
                                                .delivery = Delivery::kRealTime,
                                                .link = link_ ? link_->id() : ""});
  if (!view_)
    throw RtspRefusal(context_.views().is_draining() ? RtspStatus::kUnavailable
                                                     : RtspStatus::kNotEnoughBandwidth);

  pause();
  PlayRequest play{
      .end = range->end, .scale = scale, .hidden_from = bounds ? bounds->end : std::nullopt};
  if (!range->start && !range->end && rest_ && (scale > 0) == (rest_->scale > 0))
    play.end = rest_->end;
  if (scale > 0 && play.end >= duration - kRangePrecision) play.end.reset();
  if (range->start || !view_->has_started()) play.asked = asked;
  if (!range->start && rest_ && scale == rest_->scale) play.resumes_at = rest_->resumes_at;
  play.start = co_await find_start(range->start, scale);
  if (is_closed_) throw RtspRefusal(RtspStatus::kSessionNotFound);
  pause();  // In case of a PLAY on another connection meanwhile.

  view_->switch_to(rendition(), Delivery::kRealTime, shows_only_key_frames(scale) ? 1 : scale);
  view_->note_seek(play.start.time);
  playout_ = std::make_shared<Playout>(executor_, context_, view_, media_, play);
  is_playout_started_ = false;

  std::vector<media::RtpInfo> streams;
  for (const auto& [track, stream] : media_->streams) {
    streams.push_back(stream.info(playout_->start_time()));
  }
  const MediaTime end = play.end.value_or(scale > 0 ? duration : MediaTime());
  response.headers.add("Range", media::print_npt_range({play.start.time, end}));
  response.headers.add("RTP-Info", print_rtp_info(streams));
  if (request.headers.find("Scale")) response.headers.add("Scale", fmt::format("{:.2f}", scale));
}

// Audio alone cannot be wound, so it plays as usual, and the reply says so.
double Session::choose_scale(const media::RtspRequest& request) const {
  const auto scale = parse_number<double>(request.headers.find("Scale").value_or("1"));
  if (!scale || *scale == 0) throw RtspRefusal(RtspStatus::kBadRequest);
  const bool has_video =
      media_->streams.contains(0) && is_video(rendition().outline.tracks[0].codec);
  if (!has_video && shows_only_key_frames(*scale)) return 1;
  const double speed = std::clamp(std::abs(*scale), kSlowestScale, kFastestScale);
  return std::copysign(std::round(speed * 100) / 100, *scale);
}

Task<StartPoint> Session::find_start(std::optional<MediaTime> time, double scale) {
  const bool winds = shows_only_key_frames(scale);
  if (!time && rest_ && !winds) co_return rest_->start;
  const MediaTime target =
      time ? *time + kRangePrecision : rest_.value_or(PlayRequest()).start.time;
  const media::EntryPoint& entry = rendition().outline.entry_point_at(target);
  const StartPoint at_entry{entry.sample, std::max(entry.time, MediaTime()), entry.time};
  if (winds) co_return at_entry;
  SampleCursor samples(executor_, context_.engine(), *clip_, rendition());
  const StartPoint start = co_await samples.seek(target <= kRangePrecision ? MediaTime() : target);
  // If a node lacks the clip and cannot get it, the reply can still say so.
  if (context_.library().node()) co_await samples.sample(start.sample);
  co_return start;
}

void Session::start_sending() {
  if (playout_ && !std::exchange(is_playout_started_, true)) playout_->start();
}

void Session::pause() {
  if (playout_) rest_ = std::exchange(playout_, nullptr)->stop();
}

void Session::tear_down(std::string_view url) {
  const auto stream = std::ranges::find_if(
      media_->streams, [url](const auto& each) { return each.second.url() == url; });
  if (stream == media_->streams.end() || media_->streams.size() == 1) return close();
  // A playout holds on to the streams, so another goes on with those that remain.
  const bool was_sending = playout_ && !playout_->has_ended();
  pause();
  media_->streams.erase(stream);
  if (!was_sending || (shows_only_key_frames(rest_->scale) && !media_->streams.contains(0))) return;
  playout_ = std::make_shared<Playout>(executor_, context_, view_, media_, *rest_);
  playout_->start();
}

void Session::close() {
  pause();
  view_.reset();
  is_closed_ = true;
  changed_.notify();
}

void Session::lose_connection() {
  has_connection_ = false;
  note_activity();
  if (!uses_udp()) close();
  changed_.notify();
}

Task<> Session::expire_when_idle() {
  while (!is_closed_) {
    // mpv sends nothing at all while it is paused, but keeps its connection.
    const Clock::duration slack = has_connection_ && view_ ? Clock::duration(kMaxPause)
                                                           : Clock::duration(kRtspSessionTimeout);
    if (Clock::now() >= media_->last_activity + slack) close();
    co_await changed_.wait_until(media_->last_activity + slack);
  }
}

}  // namespace stripecast::server
