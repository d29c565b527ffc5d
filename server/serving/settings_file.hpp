#pragma once

#include <filesystem>
#include <map>
#include <string>

namespace stripecast::server {

// The keys of a TOML file, with dashes for underscores, and its values as a command line has them.
[[nodiscard]] std::map<std::string, std::string> read_settings(const std::filesystem::path& file);

}  // namespace stripecast::server
