#pragma once

#include <filesystem>
#include <string>

namespace stripecast::server {

[[nodiscard]] std::string make_secret();
// In place of any that the library has, and readable by its owner alone.
void make_token(const std::filesystem::path& library);
// STRIPECAST_TOKEN if that is set, or else the library's own, which is made if it has none.
[[nodiscard]] std::string read_token(const std::filesystem::path& library);

}  // namespace stripecast::server
