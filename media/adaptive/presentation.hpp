#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "media/index/outline.hpp"
#include "media/index/sample.hpp"
#include "media/subtitles/subtitles.hpp"

namespace stripecast::media {

// A part of a clip. It begins at the key frame at or before `start`.
struct Excerpt {
  std::optional<MediaTime> start;
  std::optional<MediaTime> end;
};

struct TrackId {
  std::size_t rendition = 0;
  std::size_t track = 0;

  bool operator==(const TrackId&) const = default;
};

// One track's samples from one key frame of the video to another.
struct Segment {
  std::uint64_t first_sample = 0;  // In the sample index, where the other tracks' lie between.
  std::uint64_t end_sample = 0;
  std::int64_t start = 0;  // In the track's ticks.
  std::int64_t end = 0;
  double bits_per_second = 0;  // As a fragment.
};

struct Bandwidth {
  double peak = 0;
  double average = 0;
};

// A clip, or an excerpt of it, as HLS and DASH show it. Everything comes from the outlines.
class Presentation {
 public:
  // `version` goes into the names of the parts, so that they can be cached for ever. The outlines
  // must outlive this.
  Presentation(std::string version, std::vector<const Mp4Outline*> renditions,
               std::vector<SubtitleTrack> subtitles, Excerpt excerpt = {});

  // Has HLS segments encrypted. The name goes into URLs, so that no cache mixes up two keys.
  void encrypt(std::string key_name) { key_name_ = std::move(key_name); }
  // Empty if they are not.
  [[nodiscard]] const std::string& key_name() const { return key_name_; }

  [[nodiscard]] const std::string& version() const { return version_; }
  [[nodiscard]] const Excerpt& excerpt() const { return excerpt_; }
  [[nodiscard]] const std::vector<SubtitleTrack>& subtitles() const { return subtitles_; }
  [[nodiscard]] bool has(TrackId id) const;
  [[nodiscard]] const Mp4Outline& outline(std::size_t rendition) const {
    return *renditions_[rendition];
  }
  [[nodiscard]] const Track& track(TrackId id) const {
    return outline(id.rendition).tracks[id.track];
  }

  // Those that have something to show. The default audio is the first.
  [[nodiscard]] std::vector<TrackId> video_tracks() const;
  [[nodiscard]] std::vector<TrackId> audio_tracks() const;

  // Added to every time in a segment.
  [[nodiscard]] MediaTime shift() const;
  // Where it starts and ends, in the clip's time. The start is negative if the clip has a run-in.
  [[nodiscard]] MediaTime start() const;
  [[nodiscard]] MediaTime end() const;

  [[nodiscard]] std::vector<Segment> segments(TrackId id) const;
  // Each holds one key frame, and lasts until the next.
  [[nodiscard]] std::vector<Segment> key_frames(std::size_t rendition) const;
  // Drops what a segment's samples have past the excerpt's end, as far as decoding allows.
  void trim(std::size_t rendition, std::vector<Sample>& samples) const;
  // The cues that fall within it, with `time_zero` as their zero.
  [[nodiscard]] std::vector<Cue> select(std::vector<Cue> cues, MediaTime time_zero) const;

 private:
  [[nodiscard]] std::vector<Segment> make_segments(TrackId id, bool only_key_frames) const;

  std::string version_;
  std::vector<const Mp4Outline*> renditions_;
  std::vector<SubtitleTrack> subtitles_;
  Excerpt excerpt_;
  std::string key_name_;
};

// Whole seconds that no segment, rounded, is longer than.
[[nodiscard]] std::int64_t target_duration(std::span<const Segment> segments,
                                           std::uint32_t timescale);
// As RFC 8216, 4.1, defines it.
[[nodiscard]] Bandwidth bandwidth_of(std::span<const Segment> segments, std::uint32_t timescale);

// A name for each that players can show, all different.
[[nodiscard]] std::vector<std::string> audio_names(const Presentation& presentation);
[[nodiscard]] std::vector<std::string> subtitle_names(const Presentation& presentation);

}  // namespace stripecast::media
