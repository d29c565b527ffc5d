#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "media/index/outline.hpp"
#include "media/index/sample.hpp"
#include "media/subtitles/subtitles.hpp"

namespace stripecast::media {

// A part of a clip. Unless it `is_exact`, it begins at the key frame at or before `start`.
struct Excerpt {
  std::optional<MediaTime> start;
  std::optional<MediaTime> end;
  bool is_exact = false;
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
  bool is_first = false;
  bool is_last = false;
};

struct Bandwidth {
  double peak = 0;
  double average = 0;
};

// They go into the names of a presentation's parts, so that those can be cached for ever.
struct Versions {
  std::string media;
  std::string text;  // Of subtitles and chapters, which change more often.
};

// Where a presentation stands in a Sequence.
struct Placement {
  std::size_t member = 0;
  MediaTime offset{};  // From the clip's time to the sequence's.
  MediaTime shift{};   // From the sequence's time to that in the segments.
};

// An audio decoder needs this much before the start.
inline constexpr MediaTime kAudioRunIn = std::chrono::milliseconds(50);

// A clip, or an excerpt of it, as HLS and DASH show it. Everything comes from the outlines.
class Presentation {
 public:
  // The outlines must outlive this.
  Presentation(Versions versions, std::vector<const Mp4Outline*> renditions,
               std::vector<SubtitleTrack> subtitles, Excerpt excerpt = {},
               std::shared_ptr<const Description> description = nullptr);

  // Has HLS segments encrypted. The name goes into URLs, so that no cache mixes up two keys.
  void encrypt(std::string key_name) { key_name_ = std::move(key_name); }
  // Empty if they are not.
  [[nodiscard]] const std::string& key_name() const { return key_name_; }

  // Its parts then go by the sequence's `versions`.
  void place(Versions versions, Placement placement);
  [[nodiscard]] const std::optional<Placement>& placement() const { return placement_; }
  // It must outlive this.
  void add_rendition(const Mp4Outline& outline) { renditions_.push_back(&outline); }

  [[nodiscard]] const Versions& versions() const { return versions_; }
  [[nodiscard]] const Excerpt& excerpt() const { return excerpt_; }
  [[nodiscard]] const std::vector<SubtitleTrack>& subtitles() const { return subtitles_; }
  // With the chapters that fall within it, counted from its start.
  [[nodiscard]] Description description() const;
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
  // The AC-3 or E-AC-3 from which one of those was converted.
  [[nodiscard]] std::optional<TrackId> dolby_original(TrackId id) const;

  // Added to every time in a segment.
  [[nodiscard]] MediaTime shift() const;
  // Of the track's fragments. Some players keep the first that they see for a whole sequence.
  [[nodiscard]] std::uint32_t fragment_timescale(TrackId id) const;
  // Where it starts and ends, in the clip's time.
  [[nodiscard]] MediaTime start() const;
  [[nodiscard]] MediaTime end() const;
  // Frames before the start that a decoder needs pass in this instant, which players are told to
  // skip. It is zero if there are none.
  [[nodiscard]] MediaTime run_in() const;
  // Where the run-in begins.
  [[nodiscard]] MediaTime opening() const { return start() - run_in(); }
  [[nodiscard]] MediaTime length() const { return end() - opening(); }
  // A DASH player drops frames from before a later period's start, so there it includes the run-in.
  [[nodiscard]] MediaTime period_start() const { return placement() ? opening() : start(); }

  [[nodiscard]] std::vector<Segment> segments(TrackId id) const;
  // Each holds one key frame, and lasts until the next.
  [[nodiscard]] std::vector<Segment> key_frames(std::size_t rendition) const;
  // The cues that fall within it, with `time_zero` as their zero.
  [[nodiscard]] std::vector<Cue> select(std::vector<Cue> cues, MediaTime time_zero) const;

 private:
  [[nodiscard]] std::vector<Segment> make_segments(TrackId id, bool only_key_frames) const;

  Versions versions_;
  std::vector<const Mp4Outline*> renditions_;
  std::vector<SubtitleTrack> subtitles_;
  Excerpt excerpt_;
  std::shared_ptr<const Description> description_;
  std::string key_name_;
  std::optional<Placement> placement_;
};

// Whole seconds that no segment, rounded, is longer than.
[[nodiscard]] std::int64_t target_duration(std::span<const Segment> segments,
                                           std::uint32_t timescale);
// As RFC 8216, 4.1, defines it.
[[nodiscard]] Bandwidth bandwidth_of(std::span<const Segment> segments, std::uint32_t timescale);

}  // namespace stripecast::media
