#include "media/index/outline_builder.hpp"

#include <algorithm>

namespace stripecast::media {

OutlineBuilder::OutlineBuilder(std::vector<Track> tracks, std::uint64_t file_size,
                               MediaTime expected_duration)
    : outline_{.tracks = std::move(tracks)},
      timeline_(file_size, expected_duration),
      totals_(outline_.tracks.size()) {
  constexpr int kMaxEntryPoints = 20'000;
  while (expected_duration / outline_.entry_point_span > kMaxEntryPoints)
    outline_.entry_point_span *= 2;
}

void OutlineBuilder::add(const Sample& sample, bool is_hidden) {
  Track& track = outline_.tracks[sample.track];
  const MediaTime decoding_time = from_ticks(sample.dts, track.timescale);
  const MediaTime time = from_ticks(sample.pts, track.timescale);
  timeline_.add_sample(sample.offset, decoding_time);
  outline_.first_decoding_time = std::min(outline_.first_decoding_time, decoding_time);

  std::vector<EntryPoint>& points = outline_.entry_points;
  const auto span = [this](MediaTime each) { return span_number(each, outline_.entry_point_span); };
  if (sample.track == 0 && sample.is_key &&
      (points.empty() || span(time) > span(points.back().time))) {
    points.push_back({time, outline_.samples, sample.size});
  }

  // A track's cut is its first sample from the entry point on; the first takes in all before too.
  TrackPosition& total = totals_[sample.track];
  track.positions.resize(std::max<std::size_t>(1, points.size()),
                         {sample.pts, total.samples, total.bytes});
  ++total.samples;
  total.bytes += sample.size;
  if (!is_hidden) {
    total.time = std::max(total.time, sample.pts + sample.duration);
    outline_.duration = std::max(outline_.duration, from_ticks(total.time, track.timescale));
  }
  ++outline_.samples;
}

Mp4Outline OutlineBuilder::finish() && {
  for (std::size_t track = 0; track < totals_.size(); ++track) {
    outline_.tracks[track].positions.resize(outline_.entry_points.size() + 1, totals_[track]);
  }
  outline_.timeline = std::move(timeline_).finish(outline_.duration);
  return std::move(outline_);
}

}  // namespace stripecast::media
