// All that needs encoding is done by the ffmpeg program, so that a decoder that crashes on a
// strange file takes only that file with it. It runs in a Sandbox with its input and output alone.
#pragma once

#include <filesystem>
#include <functional>
#include <string>
#include <string_view>
#include <vector>

#include "media/libav/input_file.hpp"

namespace stripecast::media {

class FfmpegCommand {
 public:
  // Reads nothing but that file, and only as `format`. `options` come before it.
  FfmpegCommand(std::filesystem::path file, std::string_view format, std::string_view options,
                std::string_view url_prefix = "file:");
  FfmpegCommand(const InputFile& input, std::string_view options)
      : FfmpegCommand(input.path(), input.context().iformat->name, options, input.url_prefix()) {}

  // Splits `options` at spaces.
  FfmpegCommand& add(std::string_view options);
  // `progress` gets how far into the output it is.
  void run(const std::filesystem::path& output,
           const std::function<void(MediaTime)>& progress = {});

 private:
  std::filesystem::path input_;
  std::vector<std::string> arguments_;
};

// A filter that takes HDR down to what an ordinary screen shows.
inline constexpr std::string_view kToneMapping =
    "zscale=transfer=linear:npl=200,format=gbrpf32le,zscale=primaries=bt709,tonemap=mobius:desat=0,"
    "zscale=transfer=bt709:matrix=bt709:range=tv";

}  // namespace stripecast::media
