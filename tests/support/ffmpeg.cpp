#include "tests/support/ffmpeg.hpp"

#include <fmt/format.h>

#include "support/text.hpp"

namespace stripecast::tests {
namespace {

double number(std::string_view text) { return parse_number<double>(trim(text)).value(); }

std::vector<std::vector<Frame>> decode_all(const Arguments& input, const Arguments& streams) {
  Arguments arguments =
      Arguments(input.begin(), input.end() - 1) + Arguments{"-noautorotate", "-i", input.back()};
  for (const std::string& stream : streams)
    arguments = arguments + Arguments{"-map", "0:" + stream};
  const std::string listing =
      ffmpeg(arguments + words("-copyts -fps_mode passthrough -enc_time_base:v -1 -f framemd5 -"));
  std::vector<std::vector<Frame>> frames(streams.size());
  std::vector<double> ticks;
  for (const std::string_view line : split(listing, '\n')) {
    if (line.starts_with("#tb")) {
      const auto [top, bottom] = split_once(split_once(line, ':').second, '/');
      ticks.push_back(number(top) / number(bottom));
    }
    if (line.starts_with('#')) continue;
    const std::vector<std::string_view> fields = split(line, ',');
    const auto stream = static_cast<std::size_t>(number(fields.at(0)));
    frames.at(stream).push_back(
        {number(fields.at(2)) * ticks.at(stream), std::string(fields.at(5))});
  }
  for (const std::vector<Frame>& each : frames) {
    if (each.empty()) throw std::runtime_error("no frames in " + input.back());
  }
  return frames;
}

}  // namespace

std::string ffmpeg(const Arguments& arguments) {
  return must_run(words("ffmpeg -nostdin -v error -y") + arguments);
}

fs::path make_video(const fs::path& file, double seconds, std::string_view options) {
  fs::create_directories(file.parent_path());
  // With more threads, x264 does not always give the same bytes.
  ffmpeg(words(fmt::format(
             "-f lavfi -i testsrc2=s=320x240:r=25:d={0} -f lavfi -i sine=r=48000:d={0} "
             "-threads 1 -c:v libx264 -preset veryfast -g 25 -sc_threshold 0 -c:a aac {1}",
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
  return decode_all(input, {stream}).front();
}

std::pair<std::vector<Frame>, std::vector<Frame>> decode_streams(const Arguments& input, bool video,
                                                                 bool audio) {
  const auto all =
      decode_all(input, words(fmt::format("{} {}", video ? "v:0" : "", audio ? "a:0" : "")));
  return {video ? all.front() : std::vector<Frame>(), audio ? all.back() : std::vector<Frame>()};
}

std::vector<std::string> hashes(const std::vector<Frame>& frames) {
  std::vector<std::string> result;
  result.reserve(frames.size());
  for (const Frame& frame : frames) result.push_back(frame.hash);
  return result;
}

double audio_lag(const Arguments& input) {
  const std::string log = run(Arguments{"ffmpeg"} + Arguments(input.begin(), input.end() - 1) +
                              Arguments{"-i", input.back()} +
                              words("-vf blackdetect=d=0.5 -af silencedetect=d=0.5 -f null -"))
                              .err;
  const auto after = [&log](std::string_view key) {
    return std::stod(log.substr(log.find(key)).substr(key.size()));
  };
  return after("silence_end: ") - after("black_end:");
}

std::string probe(const std::string& input, const std::string& entries) {
  return must_run(words("ffprobe -v error -of default=nw=1 -show_entries") +
                  Arguments{entries, input});
}

}  // namespace stripecast::tests
