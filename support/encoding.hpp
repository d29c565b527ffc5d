// Ways to carry arbitrary bytes in text protocols.
#pragma once

#include <optional>
#include <string>
#include <string_view>

namespace stripecast {

[[nodiscard]] std::string to_hex(std::string_view bytes);
[[nodiscard]] std::string to_base64(std::string_view bytes);
[[nodiscard]] std::optional<std::string> from_base64(std::string_view text);

// Escapes all but RFC 3986's unreserved characters, and by default the slash.
[[nodiscard]] std::string percent_encode(std::string_view text, bool keeps_slashes = true);
// For a URL as a person typed it: escapes only what cannot stand in a request line.
[[nodiscard]] std::string escape_for_request(std::string_view url);
// A plus stays a plus, and so does a percent sign that starts no escape.
[[nodiscard]] std::string percent_decode(std::string_view text);

// For the text and the quoted attributes of HTML and XML.
[[nodiscard]] std::string escape_markup(std::string_view text);

[[nodiscard]] bool is_utf8(std::string_view text);

}  // namespace stripecast
