#include "media/text/encoding.hpp"

#include <fmt/format.h>

extern "C" {
#include <libavutil/avstring.h>
#include <libavutil/base64.h>
}

#include <cctype>
#include <charconv>
#include <cstdint>

namespace stripecast::media {
namespace {

const std::uint8_t* unsigned_bytes(std::string_view text) {
  return reinterpret_cast<const std::uint8_t*>(text.data());
}

}  // namespace

std::string to_hex(std::string_view bytes) {
  std::string hex;
  for (const char byte : bytes) hex += fmt::format("{:02x}", static_cast<std::uint8_t>(byte));
  return hex;
}

std::string to_base64(std::string_view bytes) {
  std::string text(AV_BASE64_SIZE(bytes.size()), '\0');
  av_base64_encode(text.data(), static_cast<int>(text.size()), unsigned_bytes(bytes),
                   static_cast<int>(bytes.size()));
  text.pop_back();
  return text;
}

std::optional<std::string> from_base64(std::string_view text) {
  std::string bytes(text.size(), '\0');
  const int size = av_base64_decode(reinterpret_cast<std::uint8_t*>(bytes.data()),
                                    std::string(text).c_str(), static_cast<int>(bytes.size()));
  if (size < 0) return std::nullopt;
  bytes.resize(static_cast<std::size_t>(size));
  return bytes;
}

std::string percent_encode(std::string_view path) {
  constexpr std::string_view kPlainMarks = "-._~/";
  std::string encoded;
  for (const char character : path) {
    const auto byte = static_cast<std::uint8_t>(character);
    const bool is_plain = (byte < 0x80 && std::isalnum(byte) != 0) ||
                          kPlainMarks.find(character) != std::string::npos;
    encoded += is_plain ? std::string(1, character) : fmt::format("%{:02X}", byte);
  }
  return encoded;
}

std::string escape_for_request(std::string_view url) {
  std::string escaped;
  for (const char& character : url) {
    const bool is_plain = character > ' ' && character < '\x7f';
    escaped += is_plain ? std::string(1, character) : percent_encode({&character, 1});
  }
  return escaped;
}

std::string percent_decode(std::string_view text) {
  std::string decoded;
  for (; !text.empty(); text.remove_prefix(1)) {
    std::uint8_t byte = 0;
    if (text.front() == '%' && text.size() >= 3 &&
        std::from_chars(&text[1], &text[1] + 2, byte, 16).ptr == &text[1] + 2) {
      decoded += static_cast<char>(byte);
      text.remove_prefix(2);
    } else {
      decoded += text.front();
    }
  }
  return decoded;
}

std::string escape_markup(std::string_view text) {
  std::string escaped;
  for (const char character : text) {
    const bool is_special = std::string_view("&<>\"'").find(character) != std::string_view::npos;
    escaped +=
        is_special ? fmt::format("&#{};", static_cast<int>(character)) : std::string(1, character);
  }
  return escaped;
}

bool is_utf8(std::string_view text) {
  const std::uint8_t* const end = unsigned_bytes(text) + text.size();
  for (const std::uint8_t* next = unsigned_bytes(text); next < end;) {
    std::int32_t code = 0;
    if (av_utf8_decode(&code, &next, end, AV_UTF8_FLAG_ACCEPT_NON_CHARACTERS) < 0) return false;
  }
  return true;
}

}  // namespace stripecast::media
