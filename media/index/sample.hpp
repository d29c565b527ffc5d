// The sample index is one fixed-size record for each sample of the MP4, all tracks together in
// the order of their decoding times. So any part of it can be read without the rest.
#pragma once

#include <cstddef>
#include <cstdint>
#include <string>
#include <string_view>

namespace stripecast::media {

// Times are in the track's ticks, with edit lists applied: what is shown first has time zero.
struct Sample {
  std::uint64_t offset = 0;  // In the MP4.
  std::uint32_t size = 0;
  std::int64_t dts = 0;
  std::int64_t pts = 0;
  std::uint32_t duration = 0;
  std::uint8_t track = 0;
  bool is_key = false;

  bool operator==(const Sample&) const = default;
};

inline constexpr std::size_t kSampleRecordSize = 32;

void append_record(const Sample& sample, std::string& index);
// `record` is kSampleRecordSize bytes.
[[nodiscard]] Sample parse_record(std::string_view record);

}  // namespace stripecast::media
