#pragma once

#include <chrono>
#include <cstdint>

namespace stripecast::media {

// A position in a clip, or a length of it. Samples keep their own integer ticks; this is for
// comparing across tracks.
using MediaTime = std::chrono::microseconds;

// `ticks` of 1/`from` seconds as the nearest count of 1/`to` seconds, without overflow.
constexpr std::int64_t rescale(std::int64_t ticks, std::int64_t from, std::int64_t to) {
  const std::int64_t rest = ticks % from * to;
  return ticks / from * to + (rest + (rest < 0 ? -from : from) / 2) / from;
}

constexpr MediaTime from_ticks(std::int64_t ticks, std::uint32_t timescale) {
  return MediaTime(rescale(ticks, timescale, MediaTime::period::den));
}

constexpr std::int64_t to_ticks(MediaTime time, std::uint32_t timescale) {
  return rescale(time.count(), MediaTime::period::den, timescale);
}

template <typename Rep, typename Period>
constexpr double to_seconds(std::chrono::duration<Rep, Period> time) {
  return std::chrono::duration<double>(time).count();
}

constexpr MediaTime from_seconds(double seconds) {
  return std::chrono::round<MediaTime>(std::chrono::duration<double>(seconds));
}

}  // namespace stripecast::media
