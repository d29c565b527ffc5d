#include "support/unicode.hpp"

#include <unicode/bytestream.h>
#include <unicode/normalizer2.h>
#include <unicode/utf8.h>

#include <algorithm>
#include <array>
#include <stdexcept>

namespace stripecast {
namespace {

// Letters that count as accented, though Unicode does not take them apart.
constexpr auto kPlainSpellings =
    std::to_array<std::pair<std::string_view, std::string_view>>({{"æ", "ae"},
                                                                  {"œ", "oe"},
                                                                  {"ø", "o"},
                                                                  {"ł", "l"},
                                                                  {"đ", "d"},
                                                                  {"ð", "d"},
                                                                  {"ı", "i"},
                                                                  {"’", "'"}});

std::string normalize(const icu::Normalizer2* (*form)(UErrorCode&), std::string_view text) {
  UErrorCode status = U_ZERO_ERROR;
  const icu::Normalizer2* const normalizer = form(status);
  if (normalizer == nullptr) throw std::runtime_error("the Unicode library lacks its data");
  std::string normal;
  icu::StringByteSink sink(&normal);
  normalizer->normalizeUTF8(0, text, sink, nullptr, status);
  return normal;
}

// U+0300 to U+036F. The marks of other scripts are vowels, and must stay.
bool starts_with_accent(std::string_view text) {
  return text.size() >= 2 &&
         (text[0] == '\xcc' || (text[0] == '\xcd' && static_cast<unsigned char>(text[1]) < 0xb0));
}

}  // namespace

std::string to_nfc(std::string_view text) {
  return normalize(icu::Normalizer2::getNFCInstance, text);
}
std::string to_nfd(std::string_view text) {
  return normalize(icu::Normalizer2::getNFDInstance, text);
}

std::string fold(std::string_view text) {
  const std::string parts = to_nfd(normalize(icu::Normalizer2::getNFKCCasefoldInstance, text));
  std::string plain;
  for (std::string_view rest = parts; !rest.empty();) {
    const auto* const letter = std::ranges::find_if(
        kPlainSpellings, [rest](const auto& each) { return rest.starts_with(each.first); });
    if (letter != kPlainSpellings.end()) {
      plain += letter->second;
      rest.remove_prefix(letter->first.size());
    } else if (starts_with_accent(rest)) {
      rest.remove_prefix(2);
    } else {
      plain += rest.front();
      rest.remove_prefix(1);
    }
  }
  return to_nfc(plain);
}

std::string natural_sort_key(std::string_view text) {
  constexpr std::size_t kMaxDigits = 90;
  const std::string folded = fold(text);
  std::string key;
  for (std::string_view rest = folded; !rest.empty();) {
    std::string_view digits = rest.substr(0, rest.find_first_not_of("0123456789"));
    if (digits.empty()) key += static_cast<unsigned char>(rest.front()) < ' ' ? ' ' : rest.front();
    rest.remove_prefix(std::max<std::size_t>(1, digits.size()));
    if (digits.empty()) continue;
    // Of two numbers, the one with fewer digits is the smaller.
    digits.remove_prefix(std::min(digits.size(), digits.find_first_not_of('0')));
    key += '0';
    key += static_cast<char>(' ' + std::min(digits.size(), kMaxDigits));
    key += digits;
  }
  return key;
}

std::string_view shorten(std::string_view text, std::size_t max_bytes) {
  while (max_bytes > 0 && max_bytes < text.size() && U8_IS_TRAIL(text[max_bytes])) --max_bytes;
  return text.substr(0, max_bytes);
}

}  // namespace stripecast
