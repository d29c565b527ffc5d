#include "media/adaptive/sample_fitting.hpp"

#include <algorithm>
#include <map>
#include <set>

namespace stripecast::media {
namespace {

using Frames = std::vector<Sample*>;

// A frame's duration is the time until the next one is decoded.
void mend_durations(const Frames& frames) {
  for (std::size_t next = 1; next < frames.size(); ++next)
    frames[next - 1]->duration =
        static_cast<std::uint32_t>(frames[next]->dts - frames[next - 1]->dts);
}

// hls.js never ends a stream that has a gap, so the members of a sequence must leave none.
std::int64_t slack_of(const Presentation& presentation, const Track& track) {
  return presentation.placement() ? 0 : to_ticks(kTrackSlack, track.timescale);
}

// All times before `start` keep their order, but move into the `run_in` before it.
void hurry_to(std::int64_t start, std::int64_t run_in, const Frames& frames) {
  std::map<std::int64_t, std::int64_t> moves;
  for (const Sample* frame : frames) {
    for (const std::int64_t time : {frame->dts, frame->pts}) {
      if (time < start) moves[time] = time;
    }
  }
  const std::int64_t span = std::max(run_in, std::ssize(moves));
  for (std::int64_t rank = 0; auto& [from, to] : moves)
    to = std::max(from, start - span + rank++ * span / std::ssize(moves));
  for (Sample* frame : frames) {
    if (frame->dts < start) frame->dts = moves[frame->dts];
    if (frame->pts < start) frame->pts = moves[frame->pts];
  }
  mend_durations(frames);
}

void fit_video_start(const Presentation& presentation, const Track& track, const Frames& frames) {
  const std::int64_t start = to_ticks(presentation.start(), track.timescale);
  Sample& first = *frames.front();
  if (first.pts < start) {
    hurry_to(start, to_ticks(presentation.run_in(), track.timescale), frames);
  } else if (first.pts > start + slack_of(presentation, track)) {
    first.duration += static_cast<std::uint32_t>(std::max<std::int64_t>(0, first.dts - start));
    first.dts = std::min(first.dts, start);
    first.pts = start;
  }
}

void fit_video_end(const Presentation& presentation, const Track& track, const Frames& frames) {
  const std::int64_t end = to_ticks(presentation.end(), track.timescale);
  const std::int64_t shown_end =
      std::min(track.positions.back().time, presentation.excerpt().is_exact ? end : INT64_MAX);
  Frames in_order = frames;
  std::ranges::sort(in_order, {}, &Sample::pts);
  for (std::size_t next = 1; next < in_order.size(); ++next) {
    Sample& frame = *in_order[next];
    if (frame.pts >= shown_end) frame.pts = std::max(frame.dts, in_order[next - 1]->pts + 1);
  }
  const std::int64_t lack = std::min<std::int64_t>(end - shown_end, INT32_MAX / 2);
  if (lack > slack_of(presentation, track))
    frames.back()->duration += static_cast<std::uint32_t>(lack);
}

void stretch_audio(const Presentation& member, const Track& track, const Segment& segment,
                   std::vector<Sample>& samples) {
  Sample& first = samples.front();
  const std::int64_t start = to_ticks(member.opening(), track.timescale);
  if (segment.is_first && first.pts > start) {
    first.duration += static_cast<std::uint32_t>(first.pts - start);
    first.pts = first.dts = start;
  }
  Sample& last = samples.back();
  const std::int64_t left = to_ticks(member.end(), track.timescale) - last.pts;
  if (segment.is_last)
    last.duration =
        static_cast<std::uint32_t>(std::clamp<std::int64_t>(left, last.duration, INT32_MAX));
}

}  // namespace

void fit_samples(const Presentation& presentation, std::size_t rendition, const Segment& segment,
                 std::vector<Sample>& samples) {
  if (!segment.is_first && !segment.is_last && !presentation.excerpt().end) return;
  const auto track_of = [&](const Sample& sample) -> const Track& {
    return presentation.track({rendition, sample.track});
  };
  const auto is_past_the_end = [&](const Sample& sample) {
    return sample.pts >= to_ticks(presentation.end(), track_of(sample).timescale);
  };
  // In MPEG-TS the tracks lie mixed, and each ends by itself.
  std::set<std::size_t> ended;
  for (std::size_t place = samples.size(); place > 1; --place) {
    const Sample& sample = samples[place - 1];
    if (ended.contains(sample.track) || !is_past_the_end(sample)) {
      ended.insert(sample.track);
    } else {
      samples.erase(samples.begin() + static_cast<std::ptrdiff_t>(place - 1));
    }
  }
  const MediaTime start = presentation.start();
  const auto is_early_audio = [&, opening = presentation.opening()](const Sample& sample) {
    const Track& track = track_of(sample);
    // At a low sample rate, the frame that a member opens in may begin before the run-in.
    const bool opens_member = presentation.placement() &&
                              sample.pts + sample.duration > to_ticks(opening, track.timescale);
    return !is_video(track.codec) && !opens_member &&
           sample.pts < to_ticks(start - kAudioRunIn, track.timescale);
  };
  if (!std::ranges::all_of(samples, is_early_audio)) std::erase_if(samples, is_early_audio);
  Frames frames;
  for (Sample& sample : samples) {
    if (is_video(track_of(sample).codec)) frames.push_back(&sample);
  }
  if (frames.empty()) {
    if (presentation.placement())
      stretch_audio(presentation, track_of(samples.front()), segment, samples);
    return;
  }
  if (segment.is_first) fit_video_start(presentation, track_of(*frames.front()), frames);
  if (segment.is_last) fit_video_end(presentation, track_of(*frames.front()), frames);
}

}  // namespace stripecast::media
