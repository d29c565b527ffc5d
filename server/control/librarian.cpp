#include "server/control/librarian.hpp"

#include <spdlog/spdlog.h>

#include <thread>

#include "server/control/channel.hpp"
#include "storage/upkeep/upkeep.hpp"

namespace stripecast::server {

std::optional<storage::LibraryLock> lock_unless_served(const std::filesystem::path& library) {
  // The holder may be a server that is still starting, so both are tried in turn.
  constexpr std::chrono::milliseconds kPause{50};
  constexpr int kQuietTries = 20;
  for (int tries = 0;; ++tries) {
    if (auto lock = storage::LibraryLock::try_take(library)) return lock;
    if (Channel::connect(library)) return std::nullopt;
    if (tries == kQuietTries)
      spdlog::info("waiting for another command to finish with the library");
    std::this_thread::sleep_for(kPause);
  }
}

std::unique_ptr<Librarian> find_librarian(const std::filesystem::path& library) {
  struct Opened {
    storage::Library library;
    storage::Upkeep upkeep{library};
  };
  storage::Catalog::require(library);
  auto lock = lock_unless_served(library);
  if (!lock) return make_remote_librarian(library);
  const storage::OpenSettings settings{.engine = {.cache_bytes = 8 * storage::kLargestBlockSize}};
  const std::shared_ptr<Opened> opened(new Opened{{std::move(*lock), settings}});
  return make_local_librarian({opened, &opened->upkeep});
}

storage::Catalog current_catalog(const std::filesystem::path& library) {
  if (storage::Catalog(library).node()) find_librarian(library)->refresh();
  return storage::Catalog(library);
}

}  // namespace stripecast::server
