#pragma once

#include <string>
#include <string_view>

namespace stripecast {

// As players want it (BCP 47), from a code of two or three letters or an English name, perhaps with
// a region: "fre" gives "fr", and "pt_br" gives "pt-BR". Empty if `text` is nothing of the kind.
[[nodiscard]] std::string language_tag(std::string_view text);
// The same for a word that may be anything, such as a part of a file's name. Empty unless it is the
// code or the name, in English or in itself, of a well-known language.
[[nodiscard]] std::string recognise_language(std::string_view word);

// In English, or else the tag itself.
[[nodiscard]] std::string language_name(std::string_view tag);
// The encoding that Windows used for the language before Unicode, by iconv's name.
[[nodiscard]] std::string legacy_encoding(std::string_view tag);

}  // namespace stripecast
