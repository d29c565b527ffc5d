#include "server/clips/clip_name.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "support/encoding.hpp"
#include "support/error.hpp"
#include "support/text.hpp"
#include "support/unicode.hpp"

namespace stripecast::server {
namespace {

bool is_control(unsigned char byte) { return byte < ' ' || byte == 0x7f; }

}  // namespace

void check_clip_name(std::string_view name) {
  if (name.empty()) throw InputError("a clip's name cannot be empty");
  if (name.size() > kMaxClipName) {
    throw InputError(fmt::format("a clip's name can have at most {} bytes", kMaxClipName));
  }
  if (!is_utf8(name) || std::ranges::any_of(name, is_control)) {
    throw InputError("a clip's name must be UTF-8 without control characters");
  }
  const std::string framed = fmt::format("/{}/", name);
  for (const std::string_view part : {"//", "/./", "/../"}) {
    if (framed.find(part) != std::string::npos) {
      throw InputError(
          R"(a clip's name cannot have an empty part, "." or ".." between its slashes)");
    }
  }
}

void check_new_clip_name(std::string_view name) {
  check_clip_name(name);
  // Folding turns every kind of space into the plain one, and drops what cannot be seen.
  for (; !name.empty(); name = split_once(name, '/').second) {
    if (trim(fold(split_once(name, '/').first)).empty())
      throw InputError("a clip's name needs more than spaces");
  }
}

std::string to_clip_name(std::string_view path) {
  const bool is_latin1 = !is_utf8(path);
  std::string name;
  for (const char character : path) {
    const auto byte = static_cast<unsigned char>(character);
    if (is_latin1 && byte >= 0x80) {
      name += static_cast<char>(0xc0 | byte >> 6);
      name += static_cast<char>(0x80 | (byte & 0x3f));
    } else {
      name += is_control(byte) ? ' ' : character;
    }
  }
  return name;
}

}  // namespace stripecast::server
