#pragma once

// SubStation Alpha, in which libavcodec also gives every other format of text subtitles.

#include <map>

#include "media/subtitles/cues.hpp"

namespace stripecast::media {

// What a script's header says about where its events are shown.
class AssScript {
 public:
  AssScript() = default;
  explicit AssScript(std::string_view header);

  // WebVTT's, for an event of that style and Text field.
  [[nodiscard]] std::string settings_for(std::string_view style, std::string_view text) const;

 private:
  double width_ = 384;
  double height_ = 288;
  std::map<std::string, int, std::less<>> alignments_;  // By style, as on a number pad.
};

// WebVTT's, for a cue whose top middle is at these fractions of the picture.
[[nodiscard]] std::string settings_for_point(double x, double y);

// The Text field of an event, as a cue's.
[[nodiscard]] std::string from_ass_text(std::string_view text);

[[nodiscard]] std::vector<Cue> parse_ass(std::string_view script);

}  // namespace stripecast::media
