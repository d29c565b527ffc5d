#include "media/codecs/video_traits.hpp"

#include <algorithm>
#include <utility>

#include "media/mp4/boxes.hpp"
#include "support/bytes.hpp"

namespace stripecast::media {

std::string_view find_entry_box(const Track& track, std::string_view type) {
  constexpr std::size_t kBytesBeforeBoxes =
      94;  // The count of entries, and a visual entry's fields.
  const std::string_view description = track.sample_description;
  return find_box(description.substr(std::min(kBytesBeforeBoxes, description.size())), type);
}

std::optional<DolbyVision> dolby_vision_of(const Track& track) {
  for (const char* type : {"dvcC", "dvvC", "dvwC"}) {
    const std::string_view record = find_entry_box(track, type);
    const int bits = byte_at(record, 2) << 8 | byte_at(record, 3);
    if (!record.empty()) return DolbyVision{bits >> 9, bits >> 3 & 0x3f, byte_at(record, 4) >> 4};
  }
  return std::nullopt;
}

bool needs_dolby_vision(const Track& track) {
  const auto dolby = dolby_vision_of(track);
  return track.codec == Codec::kHevc && dolby && dolby->profile == 5;
}

std::optional<ColourTags> colour_tags_of(const Track& track) {
  ByteReader reader(find_entry_box(track, "colr"));
  if (!reader.take(4).starts_with("ncl")) return std::nullopt;
  const auto next = [&reader] { return static_cast<int>(reader.number(2)); };
  return ColourTags{next(), next(), next()};
}

std::string_view video_range_of(const Track& track) {
  constexpr int kPq = 16;
  constexpr int kHlg = 18;
  const int transfer = colour_tags_of(track).value_or(ColourTags()).transfer;
  if (transfer == kPq || needs_dolby_vision(track)) return "PQ";
  return transfer == kHlg ? "HLG" : "SDR";
}

bool has_too_few_frames(const Mp4Outline& outline) {
  constexpr MediaTime kUsualBuffer = std::chrono::seconds(10);
  constexpr MediaTime kMaxMeanInterval = std::chrono::seconds(2);
  const Track& video = outline.tracks.front();
  const TrackPosition& end = video.positions.back();
  return outline.duration > kUsualBuffer &&
         (outline.duration - from_ticks(end.time, video.timescale) > kUsualBuffer ||
          std::cmp_greater(outline.duration / kMaxMeanInterval, end.samples));
}

double frame_rate_of(const Track& track) {
  // Reordered frames that cross a key frame make a steady rate seem this much higher.
  constexpr double kSteadyPeak = 1.2;
  const auto rate = [&track](const TrackPosition& from, const TrackPosition& to) {
    return static_cast<double>(to.samples - from.samples) * track.timescale /
           static_cast<double>(std::max<std::int64_t>(1, to.time - from.time));
  };
  const double mean = rate(track.positions.front(), track.positions.back());
  double peak = 0;
  for (TrackPosition from = track.positions.front(); const TrackPosition& to : track.positions) {
    if (to.time - from.time >= track.timescale)
      peak = std::max(peak, rate(std::exchange(from, to), to));
  }
  return peak > kSteadyPeak * mean ? peak : mean;
}

}  // namespace stripecast::media
