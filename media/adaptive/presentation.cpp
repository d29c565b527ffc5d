#include "media/adaptive/presentation.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "media/mp4/fragments.hpp"
#include "support/language.hpp"

namespace stripecast::media {
namespace {

// A segment starts at the first key frame of each such span, so renditions whose key frames
// coincide are cut alike.
constexpr MediaTime kSegmentSpan = std::chrono::seconds(2);

double seconds_of(const Segment& segment, std::uint32_t timescale) {
  return static_cast<double>(segment.end - segment.start) / timescale;
}

void add_name(std::vector<std::string>& names, const std::string& name) {
  std::string unique = name;
  for (int number = 2; std::ranges::count(names, unique) > 0; ++number)
    unique = fmt::format("{} {}", name, number);
  names.push_back(unique);
}

}  // namespace

Presentation::Presentation(std::string version, std::vector<const Mp4Outline*> renditions,
                           std::vector<SubtitleTrack> subtitles, Excerpt excerpt)
    : version_(std::move(version)),
      renditions_(std::move(renditions)),
      subtitles_(std::move(subtitles)),
      excerpt_(excerpt) {}

bool Presentation::has(TrackId id) const {
  return id.rendition < renditions_.size() && id.track < outline(id.rendition).tracks.size();
}

std::vector<TrackId> Presentation::video_tracks() const {
  std::vector<TrackId> ids;
  for (TrackId id; id.rendition < renditions_.size(); ++id.rendition) {
    if (is_video(track(id).codec) && !segments(id).empty()) ids.push_back(id);
  }
  return ids;
}

// With several pictures the audio is also stored alone, last, so that a viewer of a small picture
// does not make the disks read the large one for it.
std::vector<TrackId> Presentation::audio_tracks() const {
  const std::size_t last = renditions_.size() - 1;
  std::vector<TrackId> ids;
  for (TrackId id{is_video(track({last}).codec) ? 0 : last}; has(id); ++id.track) {
    if (!is_video(track(id).codec) && !segments(id).empty()) ids.push_back(id);
  }
  return ids;
}

MediaTime Presentation::shift() const {
  MediaTime earliest{};
  for (const Mp4Outline* rendition : renditions_)
    earliest = std::min(earliest, rendition->first_decoding_time);
  // A whole number of ticks at every usual rate.
  return std::chrono::ceil<std::chrono::duration<std::int64_t, std::ratio<1, 25>>>(-earliest);
}

MediaTime Presentation::start() const {
  MediaTime start = excerpt_.start.value_or(MediaTime());
  for (const Mp4Outline* rendition : renditions_) {
    if (is_video(rendition->tracks[0].codec))
      start = std::min(start,
                       rendition->entry_point_at(excerpt_.start.value_or(MediaTime::min())).time);
  }
  return start;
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
  const std::int64_t end = excerpt_.end ? to_ticks(*excerpt_.end, own.timescale) : INT64_MAX;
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
    if (after.samples > before.samples) segments.push_back(segment);
    first = next;
  }
  return segments;
}

void Presentation::trim(std::size_t rendition, std::vector<Sample>& samples) const {
  const auto is_past_the_end = [&](const Sample& sample) {
    return sample.pts >= to_ticks(*excerpt_.end, track({rendition, sample.track}).timescale);
  };
  while (excerpt_.end && samples.size() > 1 && is_past_the_end(samples.back())) samples.pop_back();
}

std::vector<Cue> Presentation::select(std::vector<Cue> cues, MediaTime time_zero) const {
  const MediaTime first = start();
  for (Cue& cue : cues) {
    cue.start = std::max(cue.start, first) - time_zero;
    cue.end = std::min(cue.end, excerpt_.end.value_or(cue.end)) - time_zero;
  }
  tidy(cues);
  return cues;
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

std::vector<std::string> audio_names(const Presentation& presentation) {
  std::vector<std::string> names;
  for (const TrackId id : presentation.audio_tracks()) {
    const std::string tag = language_tag(presentation.track(id).language);
    add_name(names, tag.empty() ? "Sound" : language_name(tag));
  }
  return names;
}

std::vector<std::string> subtitle_names(const Presentation& presentation) {
  std::vector<std::string> names;
  for (const auto& [tag, is_forced] : presentation.subtitles()) {
    add_name(names,
             (tag.empty() ? "Subtitles" : language_name(tag)) + (is_forced ? ", forced" : ""));
  }
  return names;
}

}  // namespace stripecast::media
