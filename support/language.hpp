#pragma once

#include <string>
#include <string_view>

namespace stripecast {

// As players want it (BCP 47), from a code of two or three letters or an English name, perhaps with
// a region: "fre" gives "fr", and "pt_br" gives "pt-BR". Empty if `text` is nothing of the kind.
[[nodiscard]] std::string language_tag(std::string_view text);
// In English, or else the tag itself.
[[nodiscard]] std::string language_name(std::string_view tag);
// The encoding that Windows used for the language before Unicode, by iconv's name.
[[nodiscard]] std::string legacy_encoding(std::string_view tag);

}  // namespace stripecast
