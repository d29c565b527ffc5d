// All that needs encoding is done by the ffmpeg program, so that a decoder that crashes on a
// strange file takes only that file with it.
#pragma once

#include <filesystem>
#include <functional>
#include <string>
#include <string_view>
#include <vector>

#include "media/time.hpp"

namespace stripecast::media {

class FfmpegCommand {
 public:
  // Reads nothing but `input`, and that only as `format`. `options` come before it.
  FfmpegCommand(const std::filesystem::path& input, std::string_view format,
                std::string_view options);

  // Splits `options` at spaces.
  FfmpegCommand& add(std::string_view options);
  // `progress` gets how far into the output it is.
  void run(const std::filesystem::path& output,
           const std::function<void(MediaTime)>& progress = {});

 private:
  std::vector<std::string> arguments_;
};

// A filter that takes HDR down to what an ordinary screen shows.
inline constexpr std::string_view kToneMapping =
    "zscale=transfer=linear:npl=200,format=gbrpf32le,zscale=primaries=bt709,tonemap=mobius:desat=0,"
    "zscale=transfer=bt709:matrix=bt709:range=tv";

}  // namespace stripecast::media
