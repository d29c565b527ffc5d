#include "media/ingest/track_plan.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <stdexcept>

#include "media/ingest/limits.hpp"

namespace stripecast::media {
namespace {

std::string describe(const AVStream& stream) {
  const char* const kind = av_get_media_type_string(stream.codecpar->codec_type);
  return fmt::format("track {} ({}, {})", stream.index + 1, kind != nullptr ? kind : "unknown",
                     avcodec_get_name(stream.codecpar->codec_id));
}

bool is_picture(const AVStream& stream) {
  return stream.codecpar->codec_type == AVMEDIA_TYPE_VIDEO && stream.codecpar->width > 0 &&
         (stream.disposition & AV_DISPOSITION_ATTACHED_PIC) == 0;
}

bool is_sound(const AVStream& stream) {
  return stream.codecpar->codec_type == AVMEDIA_TYPE_AUDIO && stream.codecpar->sample_rate > 0;
}

}  // namespace

TrackPlan plan_tracks(const Source& source) {
  std::vector<AVStream*> streams(source.streams().begin(), source.streams().end());
  std::ranges::stable_sort(streams, {}, [](const AVStream* stream) {
    return std::pair(!is_picture(*stream), (stream->disposition & AV_DISPOSITION_DEFAULT) == 0);
  });

  TrackPlan plan;
  for (const AVStream* stream : streams) {
    if (!is_sound(*stream) && !(is_picture(*stream) && plan.streams.empty())) {
      plan.notes.push_back(describe(*stream) + " is left out");
    } else if (codec_of(stream->codecpar->codec_id)) {
      plan.streams.push_back(stream->index);
    } else {
      throw std::runtime_error(describe(*stream) + " has a codec that cannot be stored");
    }
  }
  if (plan.streams.empty()) throw std::runtime_error("it has no picture and no sound");
  if (plan.streams.size() > kMostTracks) {
    throw std::runtime_error(
        fmt::format("it has more than {} tracks, which is the limit", kMostTracks));
  }
  return plan;
}

}  // namespace stripecast::media
