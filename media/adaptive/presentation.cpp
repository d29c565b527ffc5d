#include "media/adaptive/presentation.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "media/adaptive/fragments.hpp"
#include "media/codecs/video_traits.hpp"

namespace stripecast::media {
namespace {

// A segment starts at the first key frame of each such span, so renditions whose key frames
// coincide are cut alike.
constexpr MediaTime kSegmentSpan = std::chrono::seconds(2);

double seconds_of(const Segment& segment, std::uint32_t timescale) {
  return static_cast<double>(segment.end - segment.start) / timescale;
}

}  // namespace

Presentation::Presentation(Versions versions, std::vector<const Mp4Outline*> renditions,
                           std::vector<SubtitleTrack> subtitles, Excerpt excerpt,
                           std::shared_ptr<const Description> description)
    : versions_(std::move(versions)),
      renditions_(std::move(renditions)),
      subtitles_(std::move(subtitles)),
      excerpt_(excerpt),
      description_(std::move(description)) {}

void Presentation::place(Versions versions, Placement placement) {
  versions_ = std::move(versions);
  placement_ = placement;
}

std::uint32_t Presentation::fragment_timescale(TrackId id) const {
  constexpr std::uint32_t kSharedTimescale = 90'000;
  return placement_ && is_video(track(id).codec) ? kSharedTimescale : track(id).timescale;
}

Description Presentation::description() const {
  if (!description_) return {};
  return {description_->title, description_->text,
          chapters_within(description_->chapters, start(), end())};
}

bool Presentation::has(TrackId id) const {
  return id.rendition < renditions_.size() && id.track < outline(id.rendition).tracks.size();
}

std::vector<TrackId> Presentation::video_tracks() const {
  std::vector<TrackId> ids;
  for (TrackId id; id.rendition < renditions_.size(); ++id.rendition) {
    if (is_video(track(id).codec) && !segments(id).empty()) ids.push_back(id);
  }
  // A player would choose by the bit rate alone, and show combing, stall or fail.
  const auto is_unfit = [this](TrackId id) {
    return track(id).is_interlaced || is_hard_to_seek(track(id)) ||
           has_too_few_frames(outline(id.rendition));
  };
  if (!std::ranges::all_of(ids, is_unfit)) std::erase_if(ids, is_unfit);
  return ids;
}

// With several pictures the audio is also stored alone, last, so that a viewer of a small picture
// does not make the disks read the large one for it.
std::vector<TrackId> Presentation::audio_tracks() const {
  const std::size_t last = renditions_.size() - 1;
  std::vector<TrackId> ids;
  for (TrackId id{is_video(track({last}).codec) ? 0 : last}; has(id); ++id.track) {
    if (!is_video(track(id).codec) && !track(id).converted_as && !segments(id).empty())
      ids.push_back(id);
  }
  return ids;
}

std::optional<TrackId> Presentation::dolby_original(TrackId id) const {
  const std::size_t audio_number = id.track - (is_video(track({id.rendition}).codec) ? 1 : 0);
  for (; has(id); ++id.track) {
    if (track(id).converted_as == audio_number && !segments(id).empty()) return id;
  }
  return std::nullopt;
}

MediaTime Presentation::shift() const {
  if (placement_) return placement_->offset + placement_->shift;
  MediaTime earliest{};
  for (const Mp4Outline* rendition : renditions_)
    earliest = std::min(earliest, rendition->first_decoding_time);
  // A whole number of ticks at every usual rate.
  return std::chrono::ceil<std::chrono::duration<std::int64_t, std::ratio<1, 25>>>(-earliest);
}

MediaTime Presentation::start() const {
  MediaTime start = excerpt_.start.value_or(MediaTime());
  for (const Mp4Outline* rendition : renditions_) {
    if (is_video(rendition->tracks[0].codec) && excerpt_.start && !excerpt_.is_exact)
      start = std::min(start, rendition->entry_point_at(*excerpt_.start).time);
  }
  return std::max(start, MediaTime());
}

MediaTime Presentation::run_in() const {
  constexpr MediaTime kRunIn = std::chrono::milliseconds(40);
  const MediaTime first = start();
  MediaTime longest{};
  for (const Mp4Outline* rendition : renditions_) {
    if (is_video(rendition->tracks[0].codec))
      longest = std::max(longest, first - rendition->entry_point_at(first).time);
  }
  return std::min(longest, kRunIn);
}

MediaTime Presentation::end() const {
  return std::min(outline(0).duration, excerpt_.end.value_or(MediaTime::max()));
}

std::vector<Segment> Presentation::segments(TrackId id) const { return make_segments(id, false); }

std::vector<Segment> Presentation::key_frames(std::size_t rendition) const {
  return make_segments({rendition}, true);
}

std::vector<Segment> Presentation::make_segments(TrackId id, bool only_key_frames) const {
  const Mp4Outline& whole = outline(id.rendition);
  const std::vector<EntryPoint>& points = whole.entry_points;
  const Track& own = track(id);
  const std::int64_t begin = to_ticks(start(), own.timescale);
  const std::int64_t end = to_ticks(this->end(), own.timescale);
  // Audio that is stored alone must reach back to the video's key frame.
  const MediaTime from =
      is_video(whole.tracks[0].codec) ? excerpt_.start.value_or(MediaTime::min()) : start();
  const auto span_of = [&](std::size_t point) {
    return span_number(points[point].time, kSegmentSpan);
  };

  std::vector<Segment> segments;
  for (auto first = static_cast<std::size_t>(&whole.entry_point_at(from) - points.data());
       first < points.size();) {
    std::size_t next = first + 1;
    while (!only_key_frames && next < points.size() && span_of(next) == span_of(first)) ++next;
    const TrackPosition& before = own.positions[first];
    const TrackPosition& after = own.positions[next];
    if (before.time >= end) break;
    Segment segment{first == 0 ? 0 : points[first].sample,
                    next < points.size() ? points[next].sample : whole.samples, before.time,
                    std::max(after.time, before.time + 1)};
    std::uint64_t bytes =
        after.bytes - before.bytes + fragment_head_size(after.samples - before.samples);
    if (only_key_frames) {
      segment.first_sample = points[first].sample;
      segment.end_sample = segment.first_sample + 1;
      bytes = points[first].bytes + fragment_head_size(1);
    }
    segment.bits_per_second = static_cast<double>(bytes) * 8 / seconds_of(segment, own.timescale);
    segment.end = std::min(segment.end, end);
    const bool is_hidden = only_key_frames && before.time < begin;
    if (after.samples > before.samples && !is_hidden) segments.push_back(segment);
    first = next;
  }
  if (segments.empty() || only_key_frames) return segments;
  // As fit_samples() makes them.
  Segment& first = segments.front();
  Segment& last = segments.back();
  first.is_first = last.is_last = true;
  const std::int64_t slack = to_ticks(kTrackSlack, own.timescale);
  if (is_video(own.codec) && first.start > begin + slack) first.start = begin;
  if (is_video(own.codec) && last.end < end - slack) last.end = end;
  const MediaTime lead = is_video(own.codec) ? run_in() : kAudioRunIn;
  first.start =
      std::min(std::max(first.start, begin - to_ticks(lead, own.timescale)), first.end - 1);
  return segments;
}

std::vector<Cue> Presentation::select(std::vector<Cue> cues, MediaTime time_zero) const {
  return cues_within(std::move(cues), start(), excerpt_.end.value_or(MediaTime::max()), time_zero);
}

std::int64_t target_duration(std::span<const Segment> segments, std::uint32_t timescale) {
  std::int64_t target = 1;
  for (const Segment& segment : segments) {
    target = std::max<std::int64_t>(target, std::llround(seconds_of(segment, timescale) + 1e-6));
  }
  return target;
}

Bandwidth bandwidth_of(std::span<const Segment> segments, std::uint32_t timescale) {
  const auto target = static_cast<double>(target_duration(segments, timescale));
  Bandwidth bandwidth;
  double all_seconds = 0;
  for (; !segments.empty(); segments = segments.subspan(1)) {
    all_seconds += seconds_of(segments.front(), timescale);
    bandwidth.average += segments.front().bits_per_second * seconds_of(segments.front(), timescale);
    double seconds = 0;
    double bits = 0;
    for (const Segment& segment : segments) {
      seconds += seconds_of(segment, timescale);
      bits += segment.bits_per_second * seconds_of(segment, timescale);
      if (seconds > 1.5 * target) break;
      if (seconds >= 0.5 * target) bandwidth.peak = std::max(bandwidth.peak, bits / seconds);
    }
  }
  if (all_seconds > 0) bandwidth.average /= all_seconds;
  bandwidth.peak = std::max(bandwidth.peak, bandwidth.average);
  return bandwidth;
}

}  // namespace stripecast::media
