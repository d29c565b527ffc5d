#include "media/adaptive/fragments.hpp"

#include <algorithm>
#include <boost/endian/arithmetic.hpp>
#include <vector>

#include "media/codecs/nal_units.hpp"
#include "media/codecs/video_traits.hpp"
#include "media/mp4/boxes.hpp"
#include "support/bytes.hpp"

namespace stripecast::media {
namespace {

constexpr std::uint32_t kTrackId = 1;
constexpr std::uint32_t kVersion1 = 1 << 24;
constexpr std::uint32_t kOne = 0x10000;  // In 16.16 fixed point.
constexpr std::uint32_t kFullVolume = 0x100;

// Of tfhd, trun and a sample (ISO/IEC 14496-12, 8.8).
constexpr std::uint32_t kBaseIsMoof = 0x020000;
constexpr std::uint32_t kHasOffsetAndAllSampleFields = 0x000f01;
constexpr std::uint32_t kSyncSample = 0x02000000;
constexpr std::uint32_t kDependentSample = 0x01010000;

constexpr std::uint64_t kEmptyFragmentSize = 96;
constexpr std::uint64_t kTrunRowSize = 16;

std::uint64_t packed_language(std::string_view code) {
  std::uint64_t packed = 0;
  for (const char letter : code.empty() ? "und" : code) packed = packed << 5 | (letter - 0x60);
  return packed;
}

// An earlier release has stored Dolby Vision 5 as plain HEVC.
std::string sample_description_of(const Track& track) {
  constexpr std::size_t kPlaceOfType = 12;
  std::string description = track.sample_description;
  return needs_dolby_vision(track) ? description.replace(kPlaceOfType, 4, "dvh1") : description;
}

std::string media_box(const Track& track, std::uint32_t timescale) {
  const bool video = is_video(track.codec);
  const std::string no_samples = box("stts", {zeros(8)}) + box("stsc", {zeros(8)}) +
                                 box("stsz", {zeros(12)}) + box("stco", {zeros(8)});
  const std::string information =
      box("minf", {video ? box("vmhd", {u32(1), zeros(8)}) : box("smhd", {zeros(8)}),
                   box("dinf", {box("dref", {u32(0), u32(1), box("url ", {u32(1)})})}),
                   box("stbl", {box("stsd", {sample_description_of(track)}), no_samples})});
  return box(
      "mdia",
      {box("mdhd",
           {zeros(12), u32(timescale), u32(0), u16(packed_language(track.language)), u16(0)}),
       box("hdlr", {zeros(8), video ? "vide" : "soun", zeros(12), track.label.title, zeros(1)}),
       information});
}

// As they would stand at the start of a sample.
std::string parameter_sets_of(const Track& track) {
  if (track.codec != Codec::kH264 && track.codec != Codec::kHevc) return {};
  const NalConfig config = parse_nal_config(track.codec, track.config);
  std::string units;
  for (const std::string_view unit : config.parameter_sets) {
    put_number(units, unit.size(), config.length_size);
    units += unit;
  }
  return units;
}

// Frames that are decoded before `start` would overlap those of the member before.
void delay_decoding_until(std::int64_t start, std::span<Sample> frames) {
  const auto early =
      std::ranges::count_if(frames, [start](const Sample& frame) { return frame.dts < start; });
  for (std::int64_t next = start - early; Sample & frame : frames.first(early)) {
    const std::int64_t end = &frame == &frames[early - 1] ? frame.dts + frame.duration : next + 1;
    frame.dts = next++;
    frame.pts = std::max(frame.pts, frame.dts);
    frame.duration = static_cast<std::uint32_t>(std::max<std::int64_t>(1, end - frame.dts));
  }
}

}  // namespace

std::string print_init_segment(const Track& track, std::uint32_t timescale) {
  constexpr std::uint32_t kEnabledAndInMovie = 3;
  const std::string movie_header = box(
      "mvhd", {zeros(12), u32(timescale), u32(0), u32(kOne), u16(kFullVolume), zeros(10), u32(kOne),
               zeros(12), u32(kOne), zeros(12), u32(kOne << 14), zeros(24), u32(kTrackId + 1)});
  const std::string track_header =
      box("tkhd", {u32(kEnabledAndInMovie), zeros(8), u32(kTrackId), zeros(20),
                   u16(is_video(track.codec) ? 0 : kFullVolume), u16(0), track.geometry});
  return box("ftyp", {"iso6", u32(0), "iso6", "mp41"}) +
         box("moov", {movie_header, box("trak", {track_header, media_box(track, timescale)}),
                      box("mvex", {box("trex", {u32(0), u32(kTrackId), u32(1), zeros(12)})})});
}

std::string print_fragment_head(std::uint32_t timescale, std::span<const Sample> samples,
                                std::size_t number, MediaTime shift) {
  using Row = std::array<boost::endian::big_uint32_t, kTrunRowSize / 4>;
  std::vector<Row> rows;
  rows.reserve(samples.size());
  std::uint64_t bytes = 0;
  for (const Sample& sample : samples) {
    rows.push_back({sample.duration, sample.size, sample.is_key ? kSyncSample : kDependentSample,
                    static_cast<std::uint32_t>(sample.pts - sample.dts)});
    bytes += sample.size;
  }
  const auto start = static_cast<std::uint64_t>(samples.front().dts + to_ticks(shift, timescale));
  const std::string run = box(
      "trun", {u32(kHasOffsetAndAllSampleFields), u32(samples.size()),
               u32(fragment_head_size(samples.size())), as_text(std::as_bytes(std::span(rows)))});
  return box("moof", {box("mfhd", {u32(0), u32(number + 1)}),
                      box("traf", {box("tfhd", {u32(kBaseIsMoof), u32(kTrackId)}),
                                   box("tfdt", {u32(kVersion1), u64(start)}), run})}) +
         u32(bytes + 8).bytes + "mdat";
}

std::string print_fragment_head(const Presentation& presentation, TrackId id,
                                const Segment& segment, std::span<const Sample> samples,
                                std::size_t number) {
  const Track& track = presentation.track(id);
  const std::uint32_t timescale = presentation.fragment_timescale(id);
  if (!presentation.placement() || !is_video(track.codec))
    return print_fragment_head(timescale, samples, number, presentation.shift());

  std::vector<Sample> frames(samples.begin(), samples.end());
  for (Sample& frame : frames) {
    const std::int64_t end = rescale(frame.dts + frame.duration, track.timescale, timescale);
    frame.dts = rescale(frame.dts, track.timescale, timescale);
    frame.pts = rescale(frame.pts, track.timescale, timescale);
    frame.duration = static_cast<std::uint32_t>(end - frame.dts);
  }
  if (segment.is_first) delay_decoding_until(to_ticks(presentation.opening(), timescale), frames);
  const std::string parameter_sets = parameter_sets_of(track);
  frames.front().size += static_cast<std::uint32_t>(parameter_sets.size());
  return print_fragment_head(timescale, frames, number, presentation.shift()) + parameter_sets;
}

std::uint64_t fragment_head_size(std::uint64_t samples) {
  return kEmptyFragmentSize + kTrunRowSize * samples;
}

}  // namespace stripecast::media
