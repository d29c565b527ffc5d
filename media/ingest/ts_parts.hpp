#pragma once

#include <filesystem>
#include <vector>

#include "media/libav/input_file.hpp"

namespace stripecast::media {

// A transport stream's program can go on under other PIDs or in other codecs, as when recordings
// are joined. libavformat takes those for other tracks, or for damage.
struct TsParts {
  std::vector<ByteRange> ranges;  // In each, the program has the same streams throughout.
  bool video_codec_varies = false;
  bool audio_codec_varies = false;
};

// A stream of several programs is one part.
[[nodiscard]] TsParts find_ts_parts(const std::filesystem::path& file);

}  // namespace stripecast::media
