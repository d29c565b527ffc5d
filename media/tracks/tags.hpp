#pragma once

// The words in a source file: its tags, its chapters, and the titles and roles of its tracks.

#include <map>
#include <string>
#include <vector>

#include "media/description.hpp"
#include "media/libav/input_file.hpp"

namespace stripecast::media {

struct FileTags {
  Description description;
  std::map<std::string, std::string>
      others;  // Those that an MP4 has a place for, such as "artist".
};

// `notes` gets a line on what is left out.
[[nodiscard]] FileTags read_tags(const InputFile& source, MediaTime time_zero,
                                 std::vector<std::string>& notes);
void write_tags(const FileTags& tags, MediaTime duration, AVFormatContext& mp4);

[[nodiscard]] TrackLabel label_of(const AVStream& stream);
void write_label(const TrackLabel& label, AVStream& stream);

// As valid UTF-8 without control characters, within the limit for one line or for several.
[[nodiscard]] std::string to_title(std::string_view bytes);
[[nodiscard]] std::string to_long_text(std::string_view bytes);

}  // namespace stripecast::media
