#include "media/ingest/ts_joiner.hpp"

#include <fmt/format.h>

#include "media/convert/encode.hpp"
#include "media/ingest/ts_parts.hpp"
#include "support/error.hpp"

namespace stripecast::media {
namespace {

constexpr std::size_t kMaxTsParts = 1000;

void append(const ScratchFile& from, const ScratchFile& to) {
  constexpr std::uint64_t kStepBytes = 1 << 20;
  std::string bytes;
  for (std::uint64_t offset = 0, size = from.size(); offset < size; offset += bytes.size()) {
    bytes.resize(std::min(kStepBytes, size - offset));
    from.read(offset, std::as_writable_bytes(std::span(bytes)));
    to.write(to.size(), bytes);
  }
}

// Only what differs between the parts is converted here.
std::vector<PlannedTrack> tracks_to_join(const InputFile& part, TrackPlan plan,
                                         const TsParts& parts) {
  std::erase_if(plan.tracks,
                [](const PlannedTrack& track) { return track.converted_as.has_value(); });
  for (PlannedTrack& track : plan.tracks) {
    const AVCodecParameters& codec = *part.stream(track.stream).codecpar;
    const bool differs = codec.codec_type == AVMEDIA_TYPE_VIDEO
                             ? parts.video_codec_varies && codec.codec_id != AV_CODEC_ID_H264
                             : parts.audio_codec_varies && codec.codec_id != AV_CODEC_ID_AAC;
    track.reason_to_convert = differs ? "the parts have different codecs" : "";
  }
  return plan.tracks;
}

}  // namespace

std::optional<ScratchFile> join_ts_parts(const std::filesystem::path& file,
                                         const IngestOptions& options,
                                         std::vector<std::string>& notes) {
  const TsParts parts = find_ts_parts(file);
  if (parts.ranges.size() < 2) return std::nullopt;
  if (parts.ranges.size() > kMaxTsParts)
    throw InputError(fmt::format("its streams are replaced more than {} times, which is the limit",
                                 kMaxTsParts));
  notes.push_back(fmt::format("it is made of {} parts with streams of their own, which are joined",
                              parts.ranges.size()));
  ScratchFile joined(options.scratch_folder);
  for (std::size_t number = 1; const ByteRange range : parts.ranges) {
    options.progress(
        "joining", static_cast<double>(range.begin) / static_cast<double>(parts.ranges.back().end));
    const auto note = [&notes, own = number++](std::string_view words) {
      notes.push_back(fmt::format("part {}: {}", own, words));
    };
    std::optional<InputFile> part;
    TrackPlan plan;
    try {
      plan = plan_tracks(part.emplace(file, range));
    } catch (const InputError& error) {
      note(fmt::format("it is left out, since {}", error.what()));
      continue;
    }
    std::ranges::for_each(plan.notes, note);
    const std::vector<PlannedTrack> tracks = tracks_to_join(*part, std::move(plan), parts);
    for (const PlannedTrack& track : tracks) {
      if (!track.is_converted()) continue;
      if (!options.may_convert)
        throw InputError("--no-convert forbids converting " + describe_conversion(*part, track));
      note("converted " + describe_conversion(*part, track));
    }
    const ScratchFile converted(options.scratch_folder);
    convert_to_ts(*part, tracks, converted);
    append(converted, joined);
  }
  return joined;
}

}  // namespace stripecast::media
