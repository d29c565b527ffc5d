#include "storage/origin/join.hpp"

#include "storage/catalog/catalog_edit.hpp"

namespace stripecast::storage {

void join_origin(const LibraryLock& lock, Origin& origin, std::optional<std::uint64_t> capacity) {
  Catalog catalog(lock.library(), Database::Access::kWrite);
  CatalogEdit edit(catalog);
  for (auto id = catalog.clip_after({}); id; id = catalog.clip_after(*id)) {
    const std::string name = catalog.manifest(*id).value().name;
    const auto published = origin.get(origin.key_of(name));
    if (!published || published->clip.id != *id)
      throw std::runtime_error("the origin lacks \"" + name + "\"; publish again");
    edit.set_synced(published->key, published->etag, *id);
    edit.track_for_eviction(*id, 0);
  }
  edit.set_node({origin.url(), capacity});
  edit.commit();
}

}  // namespace stripecast::storage
