// The flags of edit, playlist and link.
#pragma once

#include <string>
#include <vector>

#include "server/commands/commands.hpp"
#include "support/cli_values.hpp"

namespace stripecast::server {

// One whose first argument is the library.
CLI::App& add_command(CLI::App& app, const std::string& name, const std::string& help,
                      std::filesystem::path& library);
void add_ladder_option(CLI::App& command, const std::string& flag,
                       std::vector<std::uint32_t>& heights, const std::string& help);

// The `options` must outlive the parsing, which runs the command.
void define_edit(CLI::App& app, EditOptions& options);
void define_playlist(CLI::App& app, PlaylistOptions& options, bool& as_json);
void define_link(CLI::App& app, LinkOptions& options);

}  // namespace stripecast::server
