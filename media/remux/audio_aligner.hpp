#pragma once

#include <deque>
#include <optional>
#include <vector>

#include "media/libav/libav.hpp"

namespace stripecast::media {

struct AudioRepairs {
  MediaTime silence{};  // Put into gaps.
  MediaTime overlap{};  // Left out.
};

// Browsers play audio frames back to back, whatever their times say. So this fills a track's gaps
// with silent frames and drops the frames that overlap, until back to back is right. Nothing is
// re-encoded.
class AudioAligner {
 public:
  // Packets come with times in `time_base`. With an `end`, the track is to last from zero to that.
  AudioAligner(const AVCodecParameters& codec, AVRational time_base, std::optional<MediaTime> end);

  // Returns the packets that are ready; a few are held back.
  [[nodiscard]] std::vector<Packet> push(Packet packet);
  [[nodiscard]] std::vector<Packet> finish();
  [[nodiscard]] const AudioRepairs& repairs() const { return repairs_; }

 private:
  void release_first(std::vector<Packet>& ready);
  // Zero if it is unknown.
  [[nodiscard]] std::int64_t length_of(std::string_view frame) const;
  // As many frames as come closest. `neighbour` is a frame of the track.
  void add_silence(std::int64_t ticks, const AVPacket& neighbour, std::vector<Packet>& ready);
  [[nodiscard]] const std::string& silent_frame(const AVPacket& neighbour);

  const AVCodecParameters& codec_;
  AVRational time_base_;
  std::optional<MediaTime> end_;
  std::deque<Packet> held_;
  std::optional<std::int64_t> next_;  // Where the frames so far end.
  bool is_restamping_ = false;        // Times that are all close enough are left as they are.
  std::optional<std::string> silent_frame_;
  AudioRepairs repairs_;
};

}  // namespace stripecast::media
