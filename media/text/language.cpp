#include "media/text/language.hpp"

#include <algorithm>
#include <array>

#include "media/text/scan.hpp"

namespace stripecast::media {
namespace {

// Each row: the ISO 639-1 code, the code page, the English name, and the ISO 639-2 codes.
constexpr std::string_view kLanguages =
    "ar 1256 Arabic ara, be 1251 Belarusian bel, bg 1251 Bulgarian bul, bn 1252 Bengali ben,"
    "bs 1250 Bosnian bos, ca 1252 Catalan cat, cs 1250 Czech ces cze, cy 1252 Welsh cym wel,"
    "da 1252 Danish dan, de 1252 German deu ger, el 1253 Greek ell gre, en 1252 English eng,"
    "es 1252 Spanish spa, et 1257 Estonian est, eu 1252 Basque eus baq, fa 1256 Persian fas per,"
    "fi 1252 Finnish fin, fr 1252 French fra fre, ga 1252 Irish gle, gl 1252 Galician glg,"
    "he 1255 Hebrew heb, hi 1252 Hindi hin, hr 1250 Croatian hrv, hu 1250 Hungarian hun,"
    "id 1252 Indonesian ind, is 1252 Icelandic isl ice, it 1252 Italian ita, ja 932 Japanese jpn,"
    "ko 949 Korean kor, lt 1257 Lithuanian lit, lv 1257 Latvian lav, mk 1251 Macedonian mkd mac,"
    "ms 1252 Malay msa may, nb 1252 Bokmål nob, nl 1252 Dutch nld dut, no 1252 Norwegian nor,"
    "pl 1250 Polish pol, pt 1252 Portuguese por, ro 1250 Romanian ron rum, ru 1251 Russian rus,"
    "sk 1250 Slovak slk slo, sl 1250 Slovenian slv, sq 1250 Albanian sqi alb, sr 1250 Serbian srp,"
    "sv 1252 Swedish swe, sw 1252 Swahili swa, ta 1252 Tamil tam, te 1252 Telugu tel,"
    "th 874 Thai tha, tl 1252 Tagalog tgl, tr 1254 Turkish tur, uk 1251 Ukrainian ukr,"
    "ur 1256 Urdu urd, vi 1258 Vietnamese vie, zh 936 Chinese zho chi";

// Empty if the language is not listed.
std::vector<std::string_view> find_row(std::string_view word) {
  for (const std::string_view row : split(kLanguages, ',')) {
    std::vector<std::string_view> fields = split(row, ' ');
    if (std::ranges::any_of(
            fields, [word](std::string_view each) { return equals_ignoring_case(each, word); })) {
      return fields;
    }
  }
  return {};
}

bool has_only(std::string_view text, std::string_view characters) {
  return text.find_first_not_of(characters) == std::string_view::npos;
}

}  // namespace

std::string language_tag(std::string_view text) {
  constexpr std::string_view kLetters = "abcdefghijklmnopqrstuvwxyz";
  std::string lower = to_lower(text);
  std::ranges::replace(lower, '_', '-');
  const auto [language, rest] = cut(lower, '-');
  if (language.size() < 2 || !has_only(language, kLetters) || language == "und") return {};
  const std::vector<std::string_view> row = find_row(language);
  if (row.empty() && language.size() > 3) return {};

  std::string tag(row.empty() ? language : row[0]);
  for (const std::string_view part : split(rest, '-')) {
    if (part.size() > 4 || !(has_only(part, kLetters) || has_only(part, "0123456789"))) return {};
    // A region is in capitals, and a script starts with one.
    tag += '-';
    for (std::size_t at = 0; at < part.size(); ++at) {
      tag += part.size() == 2 || at == 0 ? static_cast<char>(std::toupper(part[at])) : part[at];
    }
  }
  return tag;
}

std::string language_name(std::string_view tag) {
  const auto [language, region] = cut(tag, '-');
  const std::vector<std::string_view> row = find_row(language);
  if (row.empty()) return std::string(tag);
  return region.empty() ? std::string(row[2])
                        : std::string(row[2]).append(" (").append(region).append(")");
}

std::string legacy_encoding(std::string_view tag) {
  const std::vector<std::string_view> row = find_row(cut(tag, '-').first);
  return std::string("CP").append(row.empty() ? "1252" : row[1]);
}

}  // namespace stripecast::media
