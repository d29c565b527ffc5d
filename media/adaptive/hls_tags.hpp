// The parts of HLS playlists that are the same for a clip and for a sequence.
#pragma once

#include <functional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "media/adaptive/presentation.hpp"
#include "media/adaptive/streaming_file.hpp"

namespace stripecast::media {

inline constexpr int kHlsFragmentVersion = 6;
inline constexpr int kHlsTsVersion = 3;

using UrlMaker = std::function<std::string(const StreamingFile&)>;

struct Variant {
  Bandwidth bandwidth;
  std::vector<std::string> codecs;

  void add_codec(const Track& track);
};

[[nodiscard]] Bandwidth bandwidth_of(const Presentation& presentation, TrackId id);
[[nodiscard]] Variant ts_variant(const Presentation& presentation, std::size_t rendition);
// Apple's players want all playlists to cover the very same time.
[[nodiscard]] std::vector<Segment> listed_segments(const Presentation& presentation, TrackId id);

[[nodiscard]] std::string playlist_header(int version);
// For a playlist of `parts` of that kind.
[[nodiscard]] std::string media_playlist_header(StreamingFile::Kind parts,
                                                std::int64_t target_duration);
[[nodiscard]] std::string description_tags(const Description& description, const UrlMaker& url_of);
[[nodiscard]] std::string audio_tag(std::string_view group, std::string_view name,
                                    const Track& track, bool is_default, std::string_view url);
[[nodiscard]] std::string subtitle_tags(std::span<const SubtitleTrack> tracks,
                                        const UrlMaker& url_of);
[[nodiscard]] std::string video_attributes(const Track& track);
// Without the end of its line. `audio_group` is empty if it has none.
[[nodiscard]] std::string stream_tag(const Variant& variant, const Track& track,
                                     std::string_view audio_group, bool has_subtitles);
[[nodiscard]] std::string map_tag(const Presentation& presentation, TrackId id);
[[nodiscard]] std::string segment_tag(MediaTime length, std::string_view url);

}  // namespace stripecast::media
