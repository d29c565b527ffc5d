#pragma once

#include <optional>
#include <string>
#include <vector>

#include "media/libav/input_file.hpp"
#include "media/tracks/tags.hpp"

namespace stripecast::media {

// What a stream decodes to.
struct StreamFormat {
  int width = 0;
  int height = 0;
  AVRational pixel_shape{1, 1};
  int sample_rate = 0;
  int channels = 0;
};

struct PlannedTrack {
  int stream = 0;
  std::string reason_to_convert;  // Empty if it is copied.
  std::optional<MediaTime> end;   // Where an edit list stops it early, counted from the origin.
  TrackLabel label;
  std::optional<std::uint32_t> converted_as;  // As in Track.
  std::optional<StreamFormat> format;         // For all of it, where the source's changes.
  bool is_newly_encoded = false;              // So what described the old bitstream is untrue.

  [[nodiscard]] bool is_converted() const { return !reason_to_convert.empty(); }
};

// What becomes of each of a source's streams.
struct TrackPlan {
  // The video, the default audio, the other audio, then AC-3 and E-AC-3 as they are.
  std::vector<PlannedTrack> tracks;
  std::vector<int> subtitle_streams;
  std::optional<int> cover_stream;
  FileTags tags;
  MediaTime time_zero{};  // The source's time that becomes zero.
  // If it is set, no more than this is kept from then on, and nothing before.
  std::optional<MediaTime> excerpt_length;
  // If it is set, silence makes every audio track last from zero until then.
  std::optional<MediaTime> audio_end;
  std::vector<std::string> notes;  // On what is left out.

  [[nodiscard]] bool needs_conversion() const {
    return std::ranges::any_of(tracks, &PlannedTrack::is_converted);
  }
};

// From the source's header. Throws if it has nothing that can be stored.
[[nodiscard]] TrackPlan plan_tracks(const InputFile& source);

// For an MP4 of our own making: its tracks as they are, at the times that they have. They are
// labelled as the `originals` from which they were made, in the same order.
[[nodiscard]] TrackPlan plan_copy(const InputFile& mp4, std::span<const PlannedTrack> originals);

// Such as "track 2 (audio, flac) to AAC, since...".
[[nodiscard]] std::string describe_conversion(const InputFile& source, const PlannedTrack& track);

}  // namespace stripecast::media
