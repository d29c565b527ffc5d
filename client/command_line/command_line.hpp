#pragma once

namespace stripecast::client {

// Returns the exit status: 0, 1 for a failure, or 2 for wrong usage.
[[nodiscard]] int run_command_line(int argc, const char* const* argv);

}  // namespace stripecast::client
