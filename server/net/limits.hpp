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
inline constexpr std::size_t kMaxEditBody = 32 << 20;  // With its poster and subtitles.
// These three are for uploads that can be resumed.
inline constexpr std::size_t kMaxResumableUploads = 1000;
inline constexpr std::chrono::hours kMaxUploadPause{24};
inline constexpr std::size_t kMaxUploadSidecars = 256;

}  // namespace stripecast::server
