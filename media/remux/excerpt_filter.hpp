#pragma once

#include <map>
#include <vector>

#include "media/libav/input_file.hpp"
#include "media/time.hpp"

namespace stripecast::media {

// Lets through those packets of an MP4 that the time from `start` to `end` needs. They begin
// earlier, with what a decoder needs to get there.
class ExcerptFilter {
 public:
  ExcerptFilter(const InputFile& source, MediaTime start, MediaTime end)
      : source_(source), start_(start), end_(end) {}

  [[nodiscard]] std::vector<Packet> push(Packet packet);
  [[nodiscard]] std::vector<Packet> finish();

 private:
  struct Lead {
    std::vector<Packet> packets;
    bool has_ended = false;
  };

  [[nodiscard]] bool has_pictures(int stream) const;
  void hold_last_picture(int stream, const std::vector<Packet>& packets) const;

  const InputFile& source_;
  MediaTime start_;
  MediaTime end_;
  std::map<int, Lead> leads_;  // By stream.
};

}  // namespace stripecast::media
