#pragma once

// Comparing UTF-8 text as people do.

#include <string>
#include <string_view>

namespace stripecast {

// An accented letter as one character, as keyboards type it, or as two, as a Mac's files have it.
[[nodiscard]] std::string to_nfc(std::string_view text);
[[nodiscard]] std::string to_nfd(std::string_view text);

[[nodiscard]] inline bool is_same_text(std::string_view one, std::string_view other) {
  return one == other || to_nfc(one) == to_nfc(other);
}

// Without case, accents and differences of form: "Été" gives "ete".
[[nodiscard]] std::string fold(std::string_view text);

// Bytes that sort as the folded text does, but with numbers by their value: "clip 2" comes before
// "clip 10". None of them is below a space.
[[nodiscard]] std::string natural_sort_key(std::string_view text);

// At most `max_bytes` of it, ending between two characters.
[[nodiscard]] std::string_view shorten(std::string_view text, std::size_t max_bytes);

}  // namespace stripecast
