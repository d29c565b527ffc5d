#pragma once

#include <boost/json/fwd.hpp>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "media/adaptive/presentation.hpp"
#include "media/sidecars/subtitle_file.hpp"
#include "server/clips/source_files.hpp"

namespace stripecast::server {

struct NewSubtitles {
  media::SubtitleFile file;  // Only its name is used.
  std::string bytes;
  bool replaces = true;  // A track of the same language and kind, if there is one.
};

// What is to change in a clip. Its times are those from before the trim.
struct ClipEdit {
  std::optional<std::string> name;
  std::optional<std::string> title;
  std::optional<std::string> description;
  std::optional<std::vector<media::Chapter>> chapters;
  std::optional<std::string> poster;  // A picture's bytes, or none to remove it.
  std::optional<media::MediaTime> poster_time;
  std::vector<NewSubtitles> subtitles;
  std::vector<std::string> removed_subtitles;  // Each a language or a number.
  std::vector<std::uint32_t> renditions;
  bool needs_compatible_rendition = false;
  std::vector<std::uint32_t> dropped_renditions;
  std::optional<media::Excerpt> trim;
  // Set if the files are those beside the clip's source. They then have the source's times, and one
  // that is bad is left out with a note.
  std::optional<SourceFingerprints::ByName> sidecars;

  // Anything but the name.
  [[nodiscard]] bool changes_contents() const;
};

// The body of a PATCH. Throws a UsageError that names the field at fault.
[[nodiscard]] ClipEdit parse_edit(const boost::json::value& body);

// A line such as "1:30 Lenses" for each. Throws a UsageError that names the line at fault.
[[nodiscard]] std::vector<media::Chapter> parse_chapters(std::string_view text);
// Such as "720,360p".
[[nodiscard]] std::optional<std::vector<std::uint32_t>> parse_ladder(std::string_view text);
// The `language` overrules that in the file's name, unless it is empty.
[[nodiscard]] media::SubtitleFile name_subtitles(const std::filesystem::path& file,
                                                 std::string_view language);

}  // namespace stripecast::server
