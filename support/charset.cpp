#include "support/charset.hpp"

#include <iconv.h>
#include <uchardet.h>

#include <algorithm>
#include <cerrno>
#include <memory>
#include <optional>
#include <vector>

#include "support/language.hpp"

namespace stripecast {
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

// By the frequencies of its letters. Empty if there is no telling.
std::string detect_encoding(std::string_view bytes) {
  const std::unique_ptr<uchardet, void (*)(uchardet_t)> detector(uchardet_new(), uchardet_delete);
  uchardet_handle_data(detector.get(), bytes.data(), bytes.size());
  uchardet_data_end(detector.get());
  const std::string name = uchardet_get_charset(detector.get());
  // Files that are called so are nearly always in Windows' larger forms of these.
  if (name == "ISO-8859-1") return "WINDOWS-1252";
  if (name == "SHIFT_JIS") return "CP932";
  if (name == "EUC-KR") return "CP949";
  return name == "MAC-CYRILLIC" && count_bytes(bytes, 0x80, 0x9f) < count_bytes(bytes, 0xc0, 0xde)
             ? "WINDOWS-1251"
             : name;
}

// Accented Latin letters stand alone among plain ones, and those of other scripts in runs.
bool has_other_script(std::string_view bytes) {
  std::ptrdiff_t in_runs = 0;
  for (std::size_t at = 0; at + 3 <= bytes.size(); ++at)
    in_runs += count_bytes(bytes.substr(at, 3), 0x80, 0xff) == 3 ? 1 : 0;
  return 5 * in_runs > count_bytes(bytes, 0x80, 0xff);
}

// The likeliest first. A language that fits the script says more than frequencies do, and so does
// the default where there are only a few accents to count.
std::vector<std::string> likely_encodings(std::string_view bytes, std::string_view language) {
  constexpr std::ptrdiff_t kEnoughAccents = 12;
  std::vector<std::string> encodings = old_encodings(bytes, language);
  const bool is_latin =
      std::string_view("CP1250 CP1252 CP1254 CP1257 CP1258").find(legacy_encoding(language)) !=
      std::string_view::npos;
  const bool has_enough = count_bytes(bytes, 0x80, 0xff) >= kEnoughAccents;
  const bool trusts_frequencies = has_other_script(bytes)
                                      ? is_latin && (language.empty() || has_enough)
                                      : language.empty() && has_enough;
  encodings.insert(trusts_frequencies ? encodings.begin() : encodings.end(),
                   detect_encoding(bytes));
  std::erase(encodings, "");
  return encodings;
}

std::string decode_any(std::string_view bytes, std::string_view language) {
  if (const auto wide = wide_encoding(bytes)) return decode(bytes, *wide).text;
  if (const auto old = guess_encoding(bytes, language)) return decode(bytes, *old).text;
  return decode(within_unicode(bytes), "UTF-8").text;
}

}  // namespace

std::optional<std::string> guess_encoding(std::string_view bytes, std::string_view language) {
  if (wide_encoding(bytes)) return std::nullopt;
  std::size_t fewest_errors = decode(within_unicode(bytes), "UTF-8").errors;
  // Old encodings hardly ever form UTF-8 by chance, so a file that is mostly UTF-8 is damaged
  // UTF-8.
  if (fewest_errors * 8 <= static_cast<std::size_t>(count_bytes(bytes, 0x80, 0xff)))
    return std::nullopt;
  std::optional<std::string> best;
  for (const std::string& encoding : likely_encodings(bytes, language)) {
    const std::size_t errors = encoding == "UTF-8" ? SIZE_MAX : decode(bytes, encoding).errors;
    if (errors < fewest_errors) best = encoding;
    fewest_errors = std::min(fewest_errors, errors);
  }
  return best && best->starts_with("CP12") ? "WINDOWS-" + best->substr(2) : best;
}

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

}  // namespace stripecast
