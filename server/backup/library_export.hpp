#pragma once

#include <filesystem>
#include <functional>
#include <string>
#include <string_view>

#include "server/control/library_client.hpp"

namespace stripecast::server {

// What an export tells as it goes. It also logs each failure.
struct ExportObserver {
  // How much of that clip is done, as a fraction of one. It may throw Interrupted.
  std::function<void(const std::string& name, double done)> progress;
  // It was "kept", "exported", "pruned" or "failed".
  std::function<void(const std::string& name, std::string_view outcome)> finished;
};

// Brings the `folder` up to date with the library, going on past a clip that fails. Returns whether
// none did.
[[nodiscard]] bool export_all(const std::filesystem::path& library, LibraryClient& client,
                              const std::filesystem::path& folder, bool prunes,
                              const ExportObserver& observer);

}  // namespace stripecast::server
