#pragma once

#include <filesystem>
#include <map>
#include <string>

namespace stripecast {

// The keys of a TOML file, with dashes for underscores, and its values as a command line has them.
// If it `takes_lists`, their items are joined by commas.
[[nodiscard]] std::map<std::string, std::string> read_settings(const std::filesystem::path& file,
                                                               bool takes_lists = false);

}  // namespace stripecast
