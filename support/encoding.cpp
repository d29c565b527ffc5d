#include "support/encoding.hpp"

#include <fmt/format.h>

extern "C" {
#include <libavutil/base64.h>
}

#include <unicode/utf8.h>

#include <cctype>
#include <charconv>
#include <cstdint>

namespace stripecast {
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

std::string percent_encode(std::string_view text, bool keeps_slashes) {
  const std::string_view plain_marks = keeps_slashes ? "-._~/" : "-._~";
  std::string encoded;
  for (const char character : text) {
    const auto byte = static_cast<std::uint8_t>(character);
    const bool is_plain = (byte < 0x80 && std::isalnum(byte) != 0) ||
                          plain_marks.find(character) != std::string::npos;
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

// A stray percent sign stays as it is, since players do send those.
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
  for (std::size_t next = 0; next < text.size();) {
    UChar32 code = 0;
    U8_NEXT(unsigned_bytes(text), next, text.size(), code);
    if (code < 0) return false;
  }
  return true;
}

}  // namespace stripecast
