// Ctrl-C as a request, for commands that have figures to print or folders to remove.
#pragma once

namespace stripecast::client {

// From now on the first SIGINT or SIGTERM only sets a flag; a second ends the process.
void catch_interruptions();
[[nodiscard]] bool is_interrupted();
void throw_if_interrupted();

}  // namespace stripecast::client
