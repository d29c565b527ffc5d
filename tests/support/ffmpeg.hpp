// Making videos, and seeing them as a real player does.
#pragma once

#include <string>
#include <vector>

#include "tests/support/process.hpp"

namespace stripecast::tests {

// Runs ffmpeg quietly, and returns its standard output.
std::string ffmpeg(const Arguments& arguments);

// A moving picture at 25 frames a second with B-frames and a key frame each second, and a tone.
// `options` may overrule any of that; the extension picks the container.
fs::path make_video(const fs::path& file, double seconds, std::string_view options = "");
// Video alone, at a constant rate.
fs::path make_steady_video(const fs::path& file, double seconds, int kilobits_per_second);

struct Frame {
  double time = 0;
  std::string hash;
};

// `input` is ffmpeg's input options and then the file or URL; `stream` is such as "v:0".
[[nodiscard]] std::vector<Frame> decode(const Arguments& input, const std::string& stream = "v:0");
// The first picture and the first audio, in one run and so on one clock.
[[nodiscard]] std::pair<std::vector<Frame>, std::vector<Frame>> decode_streams(
    const Arguments& input, bool video, bool audio);
[[nodiscard]] std::vector<std::string> hashes(const std::vector<Frame>& frames);
[[nodiscard]] inline std::vector<std::string> frame_hashes(const Arguments& input) {
  return hashes(decode(input));
}

// How many seconds after the video first comes out of black the audio comes out of silence.
[[nodiscard]] double audio_lag(const Arguments& input);

// What ffprobe says for -show_entries, one value a line.
[[nodiscard]] std::string probe(const std::string& input, const std::string& entries);

}  // namespace stripecast::tests
