#include "server/control/library_client.hpp"

#include <spdlog/spdlog.h>

#include <thread>

#include "server/clips/clip_name.hpp"
#include "server/control/control_channel.hpp"
#include "storage/maintenance/maintenance.hpp"

namespace stripecast::server {

namespace {

using storage::LibraryLock;
using storage::LockMode;

// A user who may only read cannot write to the server's socket, and so reads beside the server.
enum class ServerState : std::uint8_t { kAbsent, kListening, kOutOfReach };

ServerState find_server(const std::filesystem::path& library, LibraryUse use) try {
  return ControlChannel::connect(library) ? ServerState::kListening : ServerState::kAbsent;
} catch (const std::system_error& error) {
  if (use == LibraryUse::kChange || !storage::is_permission_denied(errno_of(error))) throw;
  return ServerState::kOutOfReach;
}

// Empty if the work is to be handed to a server.
std::optional<LibraryLock> wait_for_lock(const std::filesystem::path& library, LibraryUse use) {
  // The holder may be a server that is still starting, so both are tried in turn.
  constexpr std::chrono::milliseconds kPause{50};
  constexpr int kQuietTries = 20;
  const LockMode mode = use == LibraryUse::kChange ? LockMode::kExclusive : LockMode::kShared;
  for (int tries = 0;; ++tries) {
    if (auto lock = LibraryLock::try_take(library, mode)) return lock;
    const ServerState server = find_server(library, use);
    if (server == ServerState::kListening) return std::nullopt;
    if ((server == ServerState::kOutOfReach || use == LibraryUse::kReadCatalog) &&
        storage::Catalog::is_open(library))
      return LibraryLock::try_take(library, LockMode::kNone);
    if (tries == kQuietTries)
      spdlog::info("waiting for another command to finish with the library");
    std::this_thread::sleep_for(kPause);
  }
}

}  // namespace

storage::Manifest LibraryClient::manifest(const std::string& name) {
  check_clip_name(name);
  storage::Catalog own = catalog();
  if (!own.find(name)) refresh();
  const auto id = own.find(name);
  auto clip = id ? own.manifest(*id) : std::nullopt;
  if (!clip) throw storage::NoSuchClip(name);
  return std::move(*clip);
}

std::string LibraryClient::read_whole(storage::ClipId clip, const BlobRange& range) {
  std::string all;
  read(clip, range, [&all](std::string_view bytes) { all += bytes; });
  return all;
}

void LibraryClient::read_file(storage::ClipId clip, const Mp4File& file, const Sink& sink) {
  if (file.head != nullptr) read(clip, {file.head->id}, sink);
  read(clip, {file.body.id, file.replaced_bytes}, sink);
}

std::optional<LibraryLock> lock_unless_served(const std::filesystem::path& library) {
  return wait_for_lock(library, LibraryUse::kChange);
}

std::unique_ptr<LibraryClient> connect_to_library(const std::filesystem::path& library,
                                                  LibraryUse use) {
  struct Opened {
    storage::Library library;
    storage::Maintenance maintenance{library};
  };
  storage::Catalog::require(library);
  auto lock = wait_for_lock(library, use);
  if (!lock) return make_remote_client(library);
  storage::OpenSettings settings{.engine = {.cache_bytes = 8 * storage::kMaxBlockSize}};
  if (use == LibraryUse::kReadCatalog) {
    settings.needs_disks = false;
    settings.disk_timeout = std::chrono::seconds(2);
    settings.make_queue = storage::make_thread_queue;
  }
  const std::shared_ptr<Opened> opened(new Opened{{std::move(*lock), settings}});
  return make_local_client({opened, &opened->maintenance});
}

}  // namespace stripecast::server
