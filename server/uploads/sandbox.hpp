#pragma once

#include <filesystem>

namespace stripecast::server {

// Confines this process and its children for good: to `folder` and the system's programs, with no
// socket, a limit on memory, and a low priority. A kernel without Landlock leaves out the first.
void enter_sandbox(const std::filesystem::path& folder);

[[nodiscard]] bool can_confine_files();

}  // namespace stripecast::server
