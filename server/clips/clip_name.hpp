#pragma once

#include <string>
#include <string_view>

namespace stripecast::server {

inline constexpr std::size_t kMaxClipName = 1024;

// Throws unless `name` can stand in every URL, header and log line: UTF-8 without control
// characters, in parts between slashes that are not empty, "." or "..".
void check_clip_name(std::string_view name);

// Also throws for a part that has only spaces. An older clip may have such a name.
void check_new_clip_name(std::string_view name);

// A file system's names are any bytes. Takes those that are not UTF-8 for Latin-1, as old archives
// have it, and turns control characters into spaces.
[[nodiscard]] std::string to_clip_name(std::string_view path);

}  // namespace stripecast::server
