#include "server/serving/preparations.hpp"

#include <map>

#include "server/access/token.hpp"
#include "storage/catalog/catalog.hpp"
#include "storage/engine/engine_thread.hpp"
#include "storage/library/library.hpp"
#include "support/error.hpp"

namespace stripecast::server {

Preparations::Preparations(const ServeOptions& options)
    : token(read_token(options.library)), access_log(options.access_log, options.log_format) {
  if (!options.tls_certificate.empty())
    certificate.emplace(options.tls_certificate, options.tls_key);
  if (std::error_code ignored; !options.watched_folder.empty() &&
                               !std::filesystem::is_directory(options.watched_folder, ignored))
    throw std::runtime_error("there is no folder " + options.watched_folder.string() + " to watch");
}

void Preparations::open_sockets(const ServeOptions& options, ListeningSockets inherited) {
  std::map<std::string, std::string> addresses{{"http", options.http}, {"rtsp", options.rtsp}};
  if (certificate) addresses.insert({{"https", options.https}, {"rtsps", options.rtsps}});
  for (const auto& [scheme, address] : addresses) {
    ListeningSocket& theirs = inherited[scheme];
    sockets[scheme] = theirs.address == address ? std::move(theirs)
                                                : ListeningSocket::open(address, "--" + scheme);
  }
}

void check_policy(const ServeOptions& options) {
  if (options.round && *options.round < std::chrono::milliseconds(1))
    throw UsageError("--round must be at least 1ms");
  if (options.policy != scheduler::PolicyKind::kLockstep) return;
  const storage::LibrarySettings library = storage::Catalog(options.library).settings();
  if (library.layout != scheduler::Layout::kRoundRobin || library.redundancy.has_parity()) {
    throw std::runtime_error(
        "--policy lockstep needs a library made with --layout round-robin and no parity");
  }
}

// Opening the library would find these too, but by then the running server has given it up.
void check_library_for_take_over(const ServeOptions& options) {
  storage::Catalog catalog(options.library);
  if (options.cache_bytes) storage::check_cache_size(*options.cache_bytes, catalog.settings());
  storage::check_capacity(options.capacity, catalog.node());
}

}  // namespace stripecast::server
