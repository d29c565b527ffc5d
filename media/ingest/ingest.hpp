#pragma once

#include <filesystem>
#include <functional>
#include <string>
#include <string_view>
#include <vector>

#include "media/index/outline.hpp"
#include "media/libav/scratch_file.hpp"
#include "media/subtitles/subtitles.hpp"

namespace stripecast::media {

struct IngestOptions {
  std::filesystem::path scratch_folder;
  std::vector<std::filesystem::path> sidecars;
  std::vector<std::filesystem::path> other_encodings;  // Of the same video, to become renditions.
  std::vector<std::uint32_t> ladder;                   // The shorter side of each to encode.
  bool wants_compatible = false;  // Encode one for every browser, unless there is one anyway.
  bool may_convert = true;
  bool salvage = false;  // Keep what can be read of a file that is cut off.
  // Gets the name of a stage, and how much of it is done as a fraction of one.
  std::function<void(std::string_view, double)> progress = [](std::string_view, double) {};
};

struct IngestedRendition {
  ScratchFile mp4;
  ScratchFile index;
  Mp4Outline outline;
};

// A video in its stored form, ready to be cut into blocks.
struct IngestedClip {
  // The file's own, with all its audio. If there are more, each has the default audio, and a last
  // one has all the audio alone.
  std::vector<IngestedRendition> renditions;
  std::vector<Subtitles> subtitles;
  std::vector<std::string> notes;  // What the user should know.
};

// Whether the file opens, and has video or audio.
[[nodiscard]] bool is_media(const std::filesystem::path& file);

// Reads `file` and changes nothing in it. What is thrown completes "cannot add FILE: ".
[[nodiscard]] IngestedClip ingest(const std::filesystem::path& file, const IngestOptions& options);

}  // namespace stripecast::media
