#include "media/convert/ffmpeg.hpp"

#include "support/child_process.hpp"
#include "support/text.hpp"

namespace stripecast::media {

FfmpegCommand::FfmpegCommand(const std::filesystem::path& input, std::string_view format,
                             std::string_view options) {
  const std::string_view short_name = split_once(format, ',').first;
  add("ffmpeg -nostdin -v error -y -progress pipe:1 -protocol_whitelist file");
  add("-format_whitelist").add(short_name).add("-f").add(short_name).add(options).add("-i");
  arguments_.push_back("file:" + input.string());
}

FfmpegCommand& FfmpegCommand::add(std::string_view options) {
  for (const std::string_view word : split(options, ' ')) arguments_.emplace_back(word);
  return *this;
}

void FfmpegCommand::run(const std::filesystem::path& output,
                        const std::function<void(MediaTime)>& progress) {
  arguments_.push_back("file:" + output.string());
  ChildProcess ffmpeg(arguments_);
  while (const auto line = ffmpeg.read_line()) {
    const auto [key, value] = split_once(*line, '=');
    if (progress && key == "out_time_us")
      progress(MediaTime(parse_number<std::int64_t>(value).value_or(0)));
  }
  ffmpeg.wait();
}

}  // namespace stripecast::media
