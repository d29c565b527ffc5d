#pragma once

#include <optional>
#include <string>
#include <string_view>

namespace stripecast {

// Text as UTF-8 with plain line feeds, however it was saved. The `language` (a tag; may be empty)
// tells which old encoding is likely if it is not Unicode.
[[nodiscard]] std::string to_plain_utf8(std::string_view bytes, std::string_view language);

// The old encoding that to_plain_utf8() takes the bytes for. Empty if they are Unicode.
[[nodiscard]] std::optional<std::string> guess_encoding(std::string_view bytes,
                                                        std::string_view language);

}  // namespace stripecast
