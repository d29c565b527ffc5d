#include "media/subtitles/charset.hpp"

#include <iconv.h>

#include <algorithm>
#include <cerrno>
#include <memory>
#include <optional>
#include <vector>

#include "support/language.hpp"

namespace stripecast::media {
namespace {

using namespace std::string_view_literals;

constexpr std::string_view kByteOrderMark = "\xef\xbb\xbf";
constexpr std::string_view kReplacement = "\xef\xbf\xbd";

struct DecodedText {
  std::string text;
  std::size_t errors = 0;
};

DecodedText decode(std::string_view bytes, const std::string& encoding) {
  iconv_t opened = ::iconv_open("UTF-8", encoding.c_str());
  if (reinterpret_cast<std::intptr_t>(opened) == -1) return {{}, SIZE_MAX};
  const std::unique_ptr<void, int (*)(iconv_t)> converter(opened, ::iconv_close);
  std::size_t unit = encoding.starts_with("UTF-16") ? 2 : 1;
  if (encoding.starts_with("UTF-32")) unit = 4;

  DecodedText decoded{std::string(4 * bytes.size() + 4, '\0')};
  char* in = const_cast<char*>(bytes.data());
  std::size_t in_left = bytes.size();
  char* out = decoded.text.data();
  std::size_t out_left = decoded.text.size();
  while (::iconv(opened, &in, &in_left, &out, &out_left) == SIZE_MAX && errno == EILSEQ) {
    ++decoded.errors;
    in += std::min(unit, in_left);
    in_left -= std::min(unit, in_left);
    out += kReplacement.copy(out, out_left);
    out_left -= kReplacement.size();
  }
  // Some encodings hold back a letter until they know that no accent follows.
  ::iconv(opened, nullptr, nullptr, &out, &out_left);
  decoded.text.resize(decoded.text.size() - out_left);
  return decoded;
}

std::ptrdiff_t count_bytes(std::string_view bytes, int low, int high) {
  return std::ranges::count_if(bytes,
                               [=](unsigned char byte) { return byte >= low && byte <= high; });
}

std::optional<std::string> wide_encoding(std::string_view bytes) {
  if (bytes.starts_with("\xff\xfe\0\0"sv)) return "UTF-32LE";
  if (bytes.starts_with("\0\0\xfe\xff"sv)) return "UTF-32BE";
  if (bytes.starts_with("\xff\xfe")) return "UTF-16LE";
  if (bytes.starts_with("\xfe\xff")) return "UTF-16BE";
  // Every subtitle format starts in ASCII, so without a mark the zeros tell.
  const std::string_view start = bytes.substr(0, 4);
  if (count_bytes(start, 0, 0) == 2) return start.front() == '\0' ? "UTF-16BE" : "UTF-16LE";
  if (count_bytes(start, 0, 0) == 3) return start.front() == '\0' ? "UTF-32BE" : "UTF-32LE";
  return std::nullopt;
}

// Strictest first: the first that has no error is taken.
std::vector<std::string> old_encodings(std::string_view bytes, std::string_view language) {
  const std::string usual = legacy_encoding(language);
  if (usual == "CP932") return {"EUC-JP", usual};
  if (usual == "CP936") return {"GB2312", "BIG5", "GB18030"};
  // Most letters are small ones, and these two keep them in opposite halves.
  if (usual == "CP1251" && count_bytes(bytes, 0xc0, 0xdf) > 2 * count_bytes(bytes, 0xe0, 0xff))
    return {"KOI8-U"};
  // Where ISO 8859-2 has its commonest letters, Windows has rare signs.
  const bool has_latin2_letters =
      bytes.find_first_of("\xb1\xb6\xa6") != std::string_view::npos ||
      (!language.starts_with("pl") && bytes.find('\xb9') != std::string_view::npos);
  if (usual == "CP1250" && count_bytes(bytes, 0x80, 0x9f) == 0 && has_latin2_letters)
    return {"ISO-8859-2"};
  return {usual};
}

// The C library takes sequences beyond U+10FFFF for UTF-8, so their first bytes are made invalid.
std::string within_unicode(std::string_view utf8) {
  std::string bytes(utf8);
  const auto at = [&bytes](std::size_t index) { return static_cast<unsigned char>(bytes[index]); };
  for (std::size_t index = 0; index < bytes.size(); ++index) {
    if (at(index) > 0xf4 || (at(index) == 0xf4 && at(index + 1) >= 0x90)) bytes[index] = '\xff';
  }
  return bytes;
}

std::string decode_any(std::string_view bytes, std::string_view language) {
  if (const auto wide = wide_encoding(bytes)) return decode(bytes, *wide).text;
  DecodedText best = decode(within_unicode(bytes), "UTF-8");
  // Old encodings hardly ever form UTF-8 by chance, so a file that is mostly UTF-8 is damaged
  // UTF-8.
  if (best.errors * 8 <= static_cast<std::size_t>(count_bytes(bytes, 0x80, 0xff))) return best.text;
  for (const std::string& encoding : old_encodings(bytes, language)) {
    if (DecodedText other = decode(bytes, encoding); other.errors < best.errors)
      best = std::move(other);
  }
  return best.text;
}

}  // namespace

std::string to_plain_utf8(std::string_view bytes, std::string_view language) {
  const std::string text = decode_any(bytes, language);
  std::string plain;
  for (std::string_view rest = text; !rest.empty();) {
    // Files that were joined have marks in the middle, and some converters double the returns.
    std::size_t taken = 1;
    if (rest.starts_with(kByteOrderMark)) {
      taken = kByteOrderMark.size();
    } else if (rest.front() == '\r') {
      if (!rest.starts_with("\r\n") && !rest.starts_with("\r\r\n")) plain += '\n';
    } else if (rest.front() != '\0' && rest.front() != '\x1a') {
      plain += rest.front();
    }
    rest.remove_prefix(taken);
  }
  return plain;
}

}  // namespace stripecast::media
