#include "server/playback/origin_lookup.hpp"

#include "server/playback/blob_cursor.hpp"

namespace stripecast::server {
namespace {

constexpr std::size_t kThreads = 8;
constexpr std::size_t kMaxLookups = 256;

}  // namespace

OriginLookup::OriginLookup(storage::CatalogSync* catalog_sync)
    : catalog_sync_(catalog_sync), permits_(kMaxLookups) {
  if (catalog_sync_ != nullptr) threads_.emplace(kThreads);
}

Task<bool> OriginLookup::look_up(std::string name) {
  if (!threads_) co_return false;
  const Semaphore::Permit permit = permits_.try_acquire();
  if (!permit || catalog_sync_->has_failed()) throw OriginUnavailable("the origin cannot be asked");
  std::function<bool()> ask = [this, name] { return catalog_sync_->look_up(name); };
  try {
    co_return co_await threads_->ask(std::move(ask));
  } catch (const storage::StoreUnavailable& error) {
    throw OriginUnavailable(error.what());
  }
}

void OriginLookup::stop() {
  if (threads_) threads_->stop();
}

}  // namespace stripecast::server
