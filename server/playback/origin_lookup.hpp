#pragma once

#include <optional>
#include <string>

#include "server/net/blocking_pool.hpp"
#include "storage/origin/catalog_sync.hpp"
#include "support/semaphore.hpp"

namespace stripecast::server {

// Asks the origin for a clip that this node does not know: another may have added it this instant.
class OriginLookup {
 public:
  // `catalog_sync` is null for a library without an origin.
  explicit OriginLookup(storage::CatalogSync* catalog_sync);

  // Returns whether the clip is worth looking for again. Throws OriginUnavailable if there is no
  // telling.
  [[nodiscard]] Task<bool> look_up(std::string name);
  // Ends its own threads, which wake tasks.
  void stop();

 private:
  storage::CatalogSync* catalog_sync_;
  Semaphore permits_;
  std::optional<BlockingPool> threads_;
};

}  // namespace stripecast::server
