#include "media/subtitles/cues.hpp"
#include "media/subtitles/subtitle_parser.hpp"
#include "support/charset.hpp"
#include "support/encoding.hpp"
#include "tests/fuzz/fuzz.hpp"

using namespace stripecast::media;

void fuzz(std::string_view input) {
  std::vector<Cue> cues =
      parse_subtitles(stripecast::to_plain_utf8(input, input.size() % 2 == 0 ? "" : "ru"));
  tidy(cues);
  for (const Cue& cue : cues) {
    require(cue.start >= MediaTime() && cue.end > cue.start);
    for (const char* never : {"-->", "\n\n", "<s"})
      require(cue.text.find(never) == std::string::npos);
  }
  require(stripecast::is_utf8(print_webvtt(cues)));
}
