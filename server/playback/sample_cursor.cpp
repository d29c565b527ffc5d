#include "server/playback/sample_cursor.hpp"

namespace stripecast::server {

using media::kSampleRecordSize;
using media::MediaTime;

static_assert(storage::kChunkSize % kSampleRecordSize == 0, "a record never spans two slices");

SampleCursor::SampleCursor(const Executor& executor, storage::EngineThread& engine,
                           const Clip& clip, const Rendition& rendition)
    : outline_(rendition.outline),
      // Not as part of the view, whose one block a round under the paper's policies is video.
      cursor_(executor, engine, clip.manifest, rendition.index, std::nullopt) {}

Task<media::Sample> SampleCursor::sample(std::uint64_t number) {
  offset_ = number * kSampleRecordSize;
  const CachedBytes cached = co_await cursor_.bytes_at(offset_, *this);
  co_return parse(cached.bytes);
}

Task<std::vector<media::Sample>> SampleCursor::samples(std::uint64_t first, std::uint64_t end,
                                                       std::size_t first_track,
                                                       std::size_t track_count) {
  std::vector<media::Sample> found;
  found.reserve(std::min<std::uint64_t>(end - first, storage::kChunkSize / kSampleRecordSize));
  for (std::uint64_t number = first; number < end;) {
    offset_ = number * kSampleRecordSize;
    const CachedBytes cached = co_await cursor_.bytes_at(offset_, *this);
    for (std::string_view rest = cached.bytes; number < end && !rest.empty(); ++number) {
      const media::Sample each = parse(rest);
      if (each.track >= first_track && each.track < first_track + track_count)
        found.push_back(each);
      rest.remove_prefix(kSampleRecordSize);
    }
  }
  co_return found;
}

Task<StartPoint> SampleCursor::seek(MediaTime time) {
  const media::EntryPoint& entry = outline_.entry_point_at(time);
  StartPoint start{entry.sample, entry.time, entry.time};
  // Key frames that closely follow an entry point are only in the index.
  const MediaTime search_end =
      std::min(time, std::max(entry.time, MediaTime()) + outline_.entry_point_span);
  for (std::uint64_t number = entry.sample + 1; time > entry.time && number < outline_.samples;
       ++number) {
    const media::Sample next = co_await sample(number);
    const std::uint32_t timescale = outline_.tracks[next.track].timescale;
    if (media::from_ticks(next.dts, timescale) > search_end) break;
    const MediaTime shown = media::from_ticks(next.pts, timescale);
    if (next.track == 0 && next.is_key && shown <= time) start = {number, shown, shown};
  }
  // Audio may begin before the first picture, and pictures before time zero are only a run-in.
  if (start.time > time) start = {0, MediaTime(), start.key_time};
  start.time = std::max(start.time, MediaTime());
  co_return start;
}

Clock::time_point SampleCursor::due(std::uint64_t offset) const {
  const double share = static_cast<double>(offset - offset_) / static_cast<double>(end());
  return Clock::now() + std::chrono::floor<Clock::duration>(share * outline_.duration);
}

std::uint64_t SampleCursor::end() const { return outline_.samples * kSampleRecordSize; }

media::Sample SampleCursor::parse(std::string_view record) const {
  const media::Sample sample = media::parse_record(record);
  if (sample.track >= outline_.tracks.size()) throw UnreadableBlock("a clip's index is damaged");
  return sample;
}

}  // namespace stripecast::server
