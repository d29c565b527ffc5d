#pragma once

#include <optional>
#include <vector>

#include "media/libav/libav.hpp"

namespace stripecast::media {

// Gives one track's packets the times that MP4 demands: all present, decoding times that rise,
// nothing shown before it is decoded, and audio without the jitter of a coarse source clock.
class TimestampFixer {
 public:
  // Packets come with times in `time_base`, that of the output.
  TimestampFixer(const AVStream& source, AVRational time_base);

  // Returns the packets that are ready; some are held back until their times are known.
  [[nodiscard]] std::vector<Packet> push(Packet packet);
  [[nodiscard]] std::vector<Packet> finish();

 private:
  void fill_leading_times();
  void repair(AVPacket& packet);
  [[nodiscard]] std::int64_t duration_of(const AVPacket& packet) const;

  AVCodecParameters* codec_;
  AVRational time_base_;
  std::int64_t usual_duration_;
  std::vector<Packet> held_;
  std::optional<std::int64_t> last_dts_;
  std::int64_t next_dts_ = 0;
};

}  // namespace stripecast::media
