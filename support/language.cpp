#include "support/language.hpp"

#include <unicode/locid.h>

#include <algorithm>
#include <array>
#include <cstring>
#include <map>

#include "support/text.hpp"
#include "support/unicode.hpp"

namespace stripecast {
namespace {

// Where players know a language by another name than ICU does, or ICU does not list it.
constexpr std::array<std::pair<std::string_view, std::string_view>, 3> kUsualNames{
    {{"bn", "Bengali"}, {"nb", "Bokmål"}, {"tl", "Tagalog"}}};

// Each row: a Windows code page, and its languages.
constexpr std::array<std::string_view, 12> kCodePages{"874 th",
                                                      "932 ja",
                                                      "936 zh",
                                                      "949 ko",
                                                      "1250 bs cs hr hu pl ro sk sl sq sr",
                                                      "1251 be bg mk ru uk",
                                                      "1253 el",
                                                      "1254 tr",
                                                      "1255 he",
                                                      "1256 ar fa ur",
                                                      "1257 et lt lv",
                                                      "1258 vi"};

// The code itself if ICU has none.
std::string english_name(const std::string& code) {
  for (const auto& [each, name] : kUsualNames) {
    if (each == code) return std::string(name);
  }
  icu::UnicodeString name;
  std::string utf8;
  return icu::Locale(code.c_str())
      .getDisplayLanguage(icu::Locale::getEnglish(), name)
      .toUTF8String(utf8);
}

// The shortest code, from any code or an English name. Empty for an unknown name.
std::string shortest_code(const std::string& word) {
  if (word.size() <= 3) {
    const std::string code = icu::Locale(word.c_str()).getLanguage();
    const std::string alias = icu::Locale::createCanonical(code.c_str()).getLanguage();
    return alias.size() < code.size() ? alias : code;
  }
  for (const auto& [code, name] : kUsualNames) {
    if (equals_ignoring_case(name, word)) return std::string(code);
  }
  for (const char* const* code = icu::Locale::getISOLanguages(); *code != nullptr; ++code) {
    if (std::strlen(*code) == 2 && equals_ignoring_case(english_name(*code), word)) return *code;
  }
  return {};
}

// What subtitle sites and media servers write besides the standard codes.
constexpr auto kOtherSpellings = std::to_array<std::pair<std::string_view, std::string_view>>(
    {{"pb", "pt-BR"},
     {"pob", "pt-BR"},
     {"ptbr", "pt-BR"},
     {"brazilian", "pt-BR"},
     {"brazilian portuguese", "pt-BR"},
     {"portuguese (brazil)", "pt-BR"},
     {"spl", "es-419"},
     {"latino", "es-419"},
     {"castellano", "es"},
     {"chs", "zh-Hans"},
     {"zhs", "zh-Hans"},
     {"cht", "zh-Hant"},
     {"zht", "zh-Hant"},
     {"chinese (simplified)", "zh-Hans"},
     {"chinese (traditional)", "zh-Hant"},
     {"scc", "sr"},
     {"farsi", "fa"},
     {"jp", "ja"},
     {"cz", "cs"},
     {"dk", "da"},
     {"gr", "el"}});

// By their folded spellings and own names.
const std::map<std::string, std::string>& tags_by_name() {
  static const auto tags = [] {
    std::map<std::string, std::string> all(kOtherSpellings.begin(), kOtherSpellings.end());
    for (const char* const* code = icu::Locale::getISOLanguages(); *code != nullptr; ++code) {
      icu::UnicodeString name;
      std::string utf8;
      const icu::Locale locale(*code);
      if (std::strlen(*code) == 2 &&
          locale.getDisplayLanguage(locale, name).toUTF8String(utf8).size() > 3)
        all.emplace(fold(utf8), *code);
    }
    return all;
  }();
  return tags;
}

bool has_only(std::string_view text, std::string_view characters) {
  return text.find_first_not_of(characters) == std::string_view::npos;
}

}  // namespace

std::string language_tag(std::string_view text) {
  constexpr std::string_view kLetters = "abcdefghijklmnopqrstuvwxyz";
  std::string lower = to_lower(text);
  std::ranges::replace(lower, '_', '-');
  const auto [language, rest] = split_once(lower, '-');
  if (language.size() < 2 || !has_only(language, kLetters) || language == "und") return {};
  std::string tag = shortest_code(std::string(language));
  if (tag.empty()) return {};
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

std::string recognise_language(std::string_view word) {
  if (const auto known = tags_by_name().find(fold(word)); known != tags_by_name().end())
    return known->second;
  const std::string tag = language_tag(word);
  const std::string language(split_once(tag, '-').first);
  // Nearly any three letters are the code of some language, as "new" and "dvd" would be.
  const bool is_common = language.size() == 2 || language == "fil" || language == "yue";
  return is_common && english_name(language) != language ? tag : std::string();
}

std::string language_name(std::string_view tag) {
  const auto [language, region] = split_once(tag, '-');
  const std::string name = english_name(std::string(language));
  if (language.empty() || name == language) return std::string(tag);
  return region.empty() ? name : name + " (" + std::string(region) + ")";
}

std::string legacy_encoding(std::string_view tag) {
  for (const std::string_view row : kCodePages) {
    const std::vector<std::string_view> words = split(row, ' ');
    if (std::ranges::count(words, split_once(tag, '-').first) > 0)
      return "CP" + std::string(words[0]);
  }
  return "CP1252";
}

}  // namespace stripecast
