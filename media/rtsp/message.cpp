#include "media/rtsp/message.hpp"

#include <fmt/format.h>

#include "support/bytes.hpp"
#include "support/text.hpp"

namespace stripecast::media {
namespace {

constexpr std::string_view kVersion = "RTSP/1.0";

std::string_view reason_for(RtspStatus status) {
  using enum RtspStatus;
  // clang-format off
  switch (status) {
    case kOk: return "OK";
    case kBadRequest: return "Bad Request";
    case kUnauthorized: return "Unauthorized";
    case kForbidden: return "Forbidden";
    case kNotFound: return "Not Found";
    case kTooLarge: return "Request Entity Too Large";
    case kParameterNotUnderstood: return "Parameter Not Understood";
    case kNotEnoughBandwidth: return "Not Enough Bandwidth";
    case kSessionNotFound: return "Session Not Found";
    case kNotValidInThisState: return "Method Not Valid in This State";
    case kInvalidRange: return "Invalid Range";
    case kAggregateNotAllowed: return "Aggregate Operation Not Allowed";
    case kUnsupportedTransport: return "Unsupported Transport";
    case kInternalError: return "Internal Server Error";
    case kNotImplemented: return "Not Implemented";
    case kUnavailable: return "Service Unavailable";
    case kVersionNotSupported: return "RTSP Version Not Supported";
    case kOptionNotSupported: return "Option Not Supported";
  }
  // clang-format on
  return "Unknown";
}

bool has_control_characters(std::string_view line) {
  return std::ranges::any_of(line, [](unsigned char each) { return each < ' ' && each != '\t'; });
}

RtspInput take_packet(std::string_view& input) {
  ByteReader reader(input.substr(1));
  const auto channel = static_cast<std::uint8_t>(reader.number(1));
  const std::string_view bytes = reader.take(reader.number(2));
  if (!reader.is_good()) return Incomplete();
  input = reader.rest();
  return InterleavedPacket{channel, bytes};
}

// Up to and including the blank line; lines may end in a bare line feed.
std::optional<std::size_t> header_size(std::string_view input) {
  for (std::size_t end = input.find('\n'); end != std::string_view::npos;
       end = input.find('\n', end + 1)) {
    if (input.substr(end + 1).starts_with('\n')) return end + 2;
    if (input.substr(end + 1).starts_with("\r\n")) return end + 3;
  }
  return std::nullopt;
}

RtspInput make_message(std::string_view first_line, RtspHeaders headers, std::string_view body) {
  const auto [first, rest] = split_once(first_line, ' ');
  if (first == kVersion) {
    const auto status = parse_number<std::uint16_t>(split_once(rest, ' ').first);
    if (!status) return Malformed();
    return RtspResponse{static_cast<RtspStatus>(*status), std::move(headers), std::string(body)};
  }
  // Some players do not escape the spaces in a URL.
  const std::size_t last_space = rest.rfind(' ');
  if (last_space == std::string_view::npos) return Malformed();
  const std::string_view version = rest.substr(last_space + 1);
  if (!version.starts_with("RTSP/")) return Malformed();
  if (version != kVersion) return Malformed{RtspStatus::kVersionNotSupported};
  return RtspRequest{std::string(first), std::string(trim(rest.substr(0, last_space))),
                     std::move(headers), std::string(body)};
}

std::string print_rest(const RtspHeaders& headers, std::string_view body) {
  std::string text;
  for (const auto& [name, value] : headers.fields) text += fmt::format("{}: {}\r\n", name, value);
  if (!body.empty()) text += fmt::format("Content-Length: {}\r\n", body.size());
  return fmt::format("{}\r\n{}", text, body);
}

}  // namespace

std::optional<std::string_view> RtspHeaders::find(std::string_view name) const {
  for (const auto& field : fields) {
    if (equals_ignoring_case(field.first, name)) return field.second;
  }
  return std::nullopt;
}

RtspInput take_rtsp_input(std::string_view& input) {
  input.remove_prefix(std::min(input.size(), input.find_first_not_of("\r\n")));
  if (input.starts_with('$')) return take_packet(input);
  const auto size = header_size(input.substr(0, kMaxRtspHeader));
  if (!size && input.size() < kMaxRtspHeader) return Incomplete();
  if (!size) return Malformed{RtspStatus::kTooLarge};

  const std::vector<std::string_view> lines = split(input.substr(0, *size), '\n');
  if (lines.empty() || std::ranges::any_of(lines, has_control_characters)) return Malformed();
  RtspHeaders headers;
  std::optional<std::uint64_t> body_size = 0;
  for (auto line = std::next(lines.begin()); line != lines.end(); ++line) {
    if (line->find(':') == std::string_view::npos) return Malformed();
    const auto [name, value] = split_once(*line, ':');
    if (equals_ignoring_case(trim(name), "Content-Length")) {
      body_size = parse_number<std::uint64_t>(trim(value));
    } else {
      headers.add(std::string(trim(name)), std::string(trim(value)));
    }
  }
  if (!body_size) return Malformed();
  if (*body_size > kMaxRtspBody) return Malformed{RtspStatus::kTooLarge};
  if (input.size() < *size + *body_size) return Incomplete();

  const std::string_view body = input.substr(*size, *body_size);
  input.remove_prefix(*size + *body_size);
  return make_message(lines.front(), std::move(headers), body);
}

std::string print_message(const RtspRequest& request) {
  return fmt::format("{} {} {}\r\n{}", request.method, request.url, kVersion,
                     print_rest(request.headers, request.body));
}

std::string print_message(const RtspResponse& response) {
  return fmt::format("{} {} {}\r\n{}", kVersion, static_cast<int>(response.status),
                     reason_for(response.status), print_rest(response.headers, response.body));
}

}  // namespace stripecast::media
