#include "tests/support/ffmpeg.hpp"

#include <fmt/format.h>

#include "media/text/scan.hpp"

namespace stripecast::tests {

std::string ffmpeg(const Arguments& arguments) {
  return must_run(words("ffmpeg -nostdin -v error -y") + arguments);
}

fs::path make_video(const fs::path& file, double seconds, std::string_view options) {
  fs::create_directories(file.parent_path());
  ffmpeg(
      words(fmt::format("-f lavfi -i testsrc2=s=320x240:r=25:d={0} -f lavfi -i sine=r=48000:d={0} "
                        "-c:v libx264 -preset veryfast -g 25 -sc_threshold 0 -c:a aac {1}",
                        seconds, options)) +
      Arguments{"file:" + file.string()});
  return file;
}

fs::path make_steady_video(const fs::path& file, double seconds, int kilobits_per_second) {
  return make_video(file, seconds,
                    fmt::format("-an -s 64x48 -b:v {0}k -minrate {0}k -maxrate {0}k -bufsize {1}k "
                                "-x264-params filler=1 -movflags faststart",
                                kilobits_per_second, kilobits_per_second / 10));
}

std::vector<Frame> decode(const Arguments& input, const std::string& stream) {
  Arguments arguments(input.begin(), input.end() - 1);
  const std::string listing =
      ffmpeg(arguments + Arguments{"-noautorotate", "-i", input.back(), "-map", "0:" + stream} +
             words("-copyts -fps_mode passthrough -enc_time_base -1 -f framemd5 -"));
  std::vector<Frame> frames;
  double tick = 0;
  for (const std::string_view line : media::split(listing, '\n')) {
    if (line.starts_with("#tb")) {
      const auto [top, bottom] = media::cut(media::trim(media::cut(line, ':').second), '/');
      tick = media::parse_number<double>(top).value() / media::parse_number<double>(bottom).value();
    }
    if (line.starts_with('#')) continue;
    const std::vector<std::string_view> fields = media::split(line, ',');
    frames.push_back(
        {media::parse_number<double>(fields.at(2)).value() * tick, std::string(fields.at(5))});
  }
  if (frames.empty()) throw std::runtime_error("no frames in " + input.back());
  return frames;
}

std::vector<std::string> hashes(const std::vector<Frame>& frames) {
  std::vector<std::string> result;
  result.reserve(frames.size());
  for (const Frame& frame : frames) result.push_back(frame.hash);
  return result;
}

std::string probe(const std::string& input, const std::string& entries) {
  return must_run(words("ffprobe -v error -of default=nw=1 -show_entries") +
                  Arguments{entries, input});
}

}  // namespace stripecast::tests
