#pragma once

#include <filesystem>
#include <functional>
#include <string>
#include <string_view>
#include <vector>

#include "media/compatibility.hpp"
#include "media/index/outline.hpp"
#include "media/remux/fast_start_mp4.hpp"
#include "media/sidecars/sidecars.hpp"
#include "media/subtitles/subtitles.hpp"

namespace stripecast::media {

struct IngestOptions {
  std::filesystem::path scratch_folder;
  Sidecars sidecars;
  Description description;  // A title or a text in it overrules the file's.
  std::vector<std::filesystem::path> other_encodings;  // Of the same video, to become renditions.
  std::vector<std::uint32_t> ladder;                   // The shorter side of each to encode.
  Compatibility compatibility = Compatibility::kWhereNeeded;
  bool may_convert = true;
  bool salvage = false;  // Keep what can be read of a file that is cut off.
  // Gets the name of a stage, and how much of it is done as a fraction of one.
  std::function<void(std::string_view, double)> progress = [](std::string_view, double) {};
};

struct IngestedRendition {
  FastStartMp4 mp4;
  ScratchFile index;
  Mp4Outline outline;
};

// A video in its stored form, ready to be cut into blocks.
struct IngestedClip {
  // The file's own, with all its audio. Other video comes with the default audio, and a last one
  // may have all the audio alone.
  std::vector<IngestedRendition> renditions;
  std::vector<Subtitles> subtitles;
  Description description;
  std::string poster;              // A picture that came with it, as it came.
  std::vector<std::string> notes;  // What the user should know.
};

// Whether the file opens, and has video or audio.
[[nodiscard]] bool is_media(const std::filesystem::path& file);

// Reads `file` and changes nothing in it. What is thrown completes "cannot add FILE: ".
[[nodiscard]] IngestedClip ingest(const std::filesystem::path& file, IngestOptions options);

}  // namespace stripecast::media
