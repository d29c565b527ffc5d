#pragma once

#include <filesystem>

#include "media/subtitles/subtitles.hpp"

namespace stripecast::media {

struct SubtitleName {
  SubtitleTrack track;
  bool is_understood = false;  // It has a language or a mark such as "forced", and no other words.
};

// From what a file's name has besides the video's, such as ".Commentary.en" or "_de".
[[nodiscard]] SubtitleName parse_subtitle_name(std::string_view words);

// From the end of a file's name alone, such as "optics.fr.forced.srt" or "de.vtt".
[[nodiscard]] SubtitleTrack guess_subtitle_track(const std::filesystem::path& file);

struct SubtitleFile {
  std::filesystem::path path;
  SubtitleTrack track;
};

// Throws if the file has no subtitles in it. Some formats count frames, at the video's
// `frame_rate`; it is zero for audio. `notes` gets a line if the encoding is a guess.
[[nodiscard]] Subtitles read_subtitle_file(const SubtitleFile& file, double frame_rate,
                                           const std::filesystem::path& scratch_folder,
                                           std::vector<std::string>& notes);

// The same for its `bytes`, wherever they come from.
[[nodiscard]] Subtitles parse_subtitle_file(const SubtitleFile& file, std::string_view bytes,
                                            double frame_rate,
                                            const std::filesystem::path& scratch_folder,
                                            std::vector<std::string>& notes);

// Throws if it cannot be read, or is past the limit for any file beside a video.
[[nodiscard]] std::string read_sidecar(const std::filesystem::path& file);

}  // namespace stripecast::media
