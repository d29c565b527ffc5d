#pragma once

#include <list>
#include <mutex>

#include "storage/catalog/catalog_source.hpp"

namespace stripecast::storage {

// Connections for reading, as many as are in use at once, so that no query waits for another.
class CatalogPool {
 public:
  CatalogPool(const CatalogSource& source, Catalog first) : source_(source) {
    idle_.push_back(std::move(first));
  }

  // Returns what `read` does. Safe on any thread.
  template <typename Read>
  auto use(Read read) {
    std::list<Catalog> taken;
    {
      const std::scoped_lock lock(mutex_);
      if (!idle_.empty()) taken.splice(taken.end(), idle_, idle_.begin());
    }
    if (taken.empty()) taken.push_back(source_.open_reader());
    auto result = read(taken.front());
    const std::scoped_lock lock(mutex_);
    idle_.splice(idle_.begin(), taken);
    return result;
  }

 private:
  const CatalogSource& source_;
  std::mutex mutex_;
  std::list<Catalog> idle_;
};

}  // namespace stripecast::storage
