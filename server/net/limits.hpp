// What one connection may cost. docs/operation.md lists them for users.
#pragma once

#include <chrono>
#include <cstddef>

namespace stripecast::server {

// To send a whole request, counted from the end of the last response.
inline constexpr std::chrono::seconds kMaxIdle{30};
// A paused player stops reading, and most never reconnect.
inline constexpr std::chrono::hours kMaxPause{2};
inline constexpr std::chrono::seconds kRtspSessionTimeout{60};

inline constexpr std::size_t kMaxHttpHeader = 16 << 10;
inline constexpr std::size_t kMaxSessionsPerConnection = 16;

inline constexpr std::size_t kMaxUploads = 16;
// These two are for the process that demuxes and converts one.
inline constexpr std::size_t kMaxUploadMemory = std::size_t{4} << 30;
inline constexpr std::chrono::minutes kMaxUploadStall{10};

}  // namespace stripecast::server
