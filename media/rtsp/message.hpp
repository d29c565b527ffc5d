// RTSP 1.0 messages (RFC 2326), and the packets that share their connection.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <utility>
#include <variant>
#include <vector>

namespace stripecast::media {

inline constexpr std::size_t kMaxRtspHeader = 8 << 10;
inline constexpr std::size_t kMaxRtspBody = 64 << 10;

enum class RtspStatus : std::uint16_t {
  kOk = 200,
  kBadRequest = 400,
  kUnauthorized = 401,
  kForbidden = 403,
  kNotFound = 404,
  kTooLarge = 413,
  kParameterNotUnderstood = 451,
  kNotEnoughBandwidth = 453,
  kSessionNotFound = 454,
  kNotValidInThisState = 455,
  kInvalidRange = 457,
  kAggregateNotAllowed = 459,
  kUnsupportedTransport = 461,
  kInternalError = 500,
  kNotImplemented = 501,
  kUnavailable = 503,
  kVersionNotSupported = 505,
  kOptionNotSupported = 551,
};

struct RtspHeaders {
  std::vector<std::pair<std::string, std::string>> fields;

  [[nodiscard]] std::optional<std::string_view> find(std::string_view name) const;
  void add(std::string name, std::string value) {
    fields.emplace_back(std::move(name), std::move(value));
  }
  bool operator==(const RtspHeaders&) const = default;
};

struct RtspRequest {
  std::string method;
  std::string url;
  RtspHeaders headers;
  std::string body;

  bool operator==(const RtspRequest&) const = default;
};

struct RtspResponse {
  RtspStatus status = RtspStatus::kOk;
  RtspHeaders headers;
  std::string body;

  bool operator==(const RtspResponse&) const = default;
};

struct InterleavedPacket {
  std::uint8_t channel = 0;
  std::string_view bytes;  // In the parsed input.

  bool operator==(const InterleavedPacket&) const = default;
};

// More bytes are needed.
struct Incomplete {
  bool operator==(const Incomplete&) const = default;
};

// The connection cannot go on, since nobody knows where the next message starts.
struct Malformed {
  RtspStatus status = RtspStatus::kBadRequest;

  bool operator==(const Malformed&) const = default;
};

using RtspInput = std::variant<Incomplete, Malformed, RtspRequest, RtspResponse, InterleavedPacket>;

// Takes the first whole item off `input`.
[[nodiscard]] RtspInput take_rtsp_input(std::string_view& input);

// Both add the Content-Length.
[[nodiscard]] std::string print_message(const RtspRequest& request);
[[nodiscard]] std::string print_message(const RtspResponse& response);

}  // namespace stripecast::media
