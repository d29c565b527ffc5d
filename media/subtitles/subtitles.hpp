// Finds a video's text subtitles, inside it and beside it.
#pragma once

#include <filesystem>
#include <map>
#include <set>
#include <span>
#include <string>
#include <vector>

#include "media/subtitles/cues.hpp"

namespace stripecast::media {

struct SubtitleTrack {
  std::string language;    // A tag; empty if unknown.
  bool is_forced = false;  // Only for what the audio does not say, such as signs.

  bool operator==(const SubtitleTrack&) const = default;
};

struct Subtitles {
  SubtitleTrack track;
  std::vector<Cue> cues;
};

// The subtitle `streams` of a video, with times counted from `time_zero`.
[[nodiscard]] std::vector<Subtitles> read_embedded_subtitles(const std::filesystem::path& video,
                                                             std::span<const int> streams,
                                                             MediaTime time_zero);

// Knows the files NAME.LANG.srt, .vtt and .ass that lie beside videos. Each folder is listed once.
class SidecarFinder {
 public:
  [[nodiscard]] std::vector<std::filesystem::path> of(const std::filesystem::path& video);

 private:
  std::map<std::filesystem::path, std::set<std::string>> names_by_folder_;
};

// Throws if the file has no subtitles in it.
[[nodiscard]] Subtitles read_sidecar(const std::filesystem::path& file,
                                     const std::filesystem::path& video);

}  // namespace stripecast::media
