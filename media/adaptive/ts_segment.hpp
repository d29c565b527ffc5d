#pragma once

#include <array>
#include <cstdint>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "media/codecs/nal_units.hpp"
#include "media/index/outline.hpp"
#include "media/index/sample.hpp"

namespace stripecast::media {

// A segment holds the first tracks of a rendition: its video, if any, and its default audio.
[[nodiscard]] std::size_t ts_track_count(const Mp4Outline& outline);
[[nodiscard]] bool fits_in_ts(const Mp4Outline& outline);
// An estimate, on the high side, from the track's bit rate as fragments.
[[nodiscard]] double ts_bit_rate(const Track& track, double fragment_bit_rate);

// One MPEG-TS segment (ISO/IEC 13818-1), made a sample at a time. libavformat's muxer does not do:
// the size must be known from the index alone, and each segment must leave the continuity counters
// at zero, since the next is made without it.
class TsSegment {
 public:
  // The outline and the samples must outlive it.
  TsSegment(const Mp4Outline& outline, std::span<const Sample> samples, std::size_t number,
            MediaTime shift);

  [[nodiscard]] std::uint64_t size() const;
  [[nodiscard]] std::string tables() const;
  // For each sample in turn.
  [[nodiscard]] std::string packets_for(std::string_view sample_bytes);

 private:
  [[nodiscard]] std::string payload_start(const Sample& sample) const;
  [[nodiscard]] std::size_t pes_size(const Sample& sample) const;
  [[nodiscard]] std::string make_pes(const Sample& sample, std::string_view bytes) const;
  [[nodiscard]] std::uint64_t stamp(std::int64_t ticks, const Sample& sample) const;

  const Mp4Outline& outline_;
  std::span<const Sample> samples_;
  std::size_t number_;
  MediaTime shift_;
  NalConfig nal_config_;
  std::vector<std::size_t> packet_counts_;  // By sample.
  std::size_t next_sample_ = 0;
  std::array<std::size_t, 2> counters_{};  // By track.
};

}  // namespace stripecast::media
