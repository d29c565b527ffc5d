#pragma once

#include <string_view>

#include "server/playback/server_context.hpp"
#include "server/serving/serve_options.hpp"

namespace stripecast::server {

// Where the server and its first clips are, and how to stop it.
void print_startup_message(const ServeOptions& options, ServerContext& context,
                           std::string_view token);

}  // namespace stripecast::server
