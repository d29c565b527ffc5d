#include "storage/origin/catalog_sync.hpp"

#include <spdlog/spdlog.h>

#include <array>

#include "storage/origin/garbage_collection.hpp"

namespace stripecast::storage {
namespace {

constexpr std::size_t kManifestsPerStep = 256;

// For a listing during which no clip changes.
constexpr int kListingTries = 3;

[[noreturn]] void throw_lost_races() {
  throw StoreUnavailable("the store keeps refusing the change, as if another node were first");
}

}  // namespace

std::pair<OriginManifest, std::optional<Manifest>> publish(
    Origin& origin, Manifest clip, const std::function<void(const Blob&)>& write_blob, bool replace,
    const Inheritance& inherit) {
  const std::string key = origin.key_of(clip.name);
  if (!replace && origin.get(key)) throw NameTaken(clip.name);
  if (clip.blobs.empty()) origin.raise_format();
  for (const Blob& blob : clip.blobs) write_blob(blob);
  for (int tries = 0; tries < kWriteTries; pause_after_lost_race(tries++)) {
    const auto old = replace ? origin.get(key) : std::nullopt;
    if (inherit && old && !old->clip.name.empty()) inherit(old->clip, clip);
    if (auto published = origin.put(clip, old ? std::optional(old->etag) : std::nullopt))
      return {std::move(*published), old ? std::optional(old->clip) : std::nullopt};
    if (!replace) throw NameTaken(clip.name);
  }
  throw_lost_races();
}

CatalogSync::CatalogSync(Library& library, Origin& origin)
    : library_(library), origin_(origin), catalog_(library.open_catalog()) {
  has_synced_ = catalog_.has_synced();
}

void CatalogSync::refresh() {
  const std::scoped_lock lock(mutex_);
  refresh_locked();
}

void CatalogSync::refresh_locked() {
  try {
    const Stamp stamp = origin_.stamp();
    // A failure from here on leaves a listing owed.
    std::optional<std::set<std::string>> changed =
        origin_.changed_keys(stamp, std::exchange(change_token_, {}));
    std::unique_lock lock(looked_up_mutex_);
    if (changed) changed->merge(looked_up_);
    looked_up_.clear();
    lock.unlock();
    if (!changed || Clock::now() >= next_listing_) {
      take_listing();
    } else {
      take_manifests(std::vector(changed->begin(), changed->end()), {});
    }
    change_token_ = stamp.token;
    has_failed_ = false;
  } catch (...) {
    has_failed_ = true;
    throw;
  }
}

void CatalogSync::take_listing() {
  // Read first, so that a clip that is looked up meanwhile is not taken for one that has gone.
  std::map<std::string, std::string> known = catalog_.synced();
  std::vector<std::string> changed;
  for (const auto& [key, etag] : origin_.list()) {
    const auto synced = known.extract(key);
    if (!synced || synced.mapped() != etag) changed.push_back(key);
  }
  std::vector<std::string> gone;
  gone.reserve(known.size());
  for (const auto& [key, etag] : known) gone.push_back(key);

  has_damaged_manifest_ = false;
  take_manifests(changed, std::move(gone));
  if (!has_synced_) library_.node_catalog_editor().mark_synced();
  has_synced_ = true;
  next_listing_ = Clock::now() + kListingInterval;
}

void CatalogSync::take_manifests(std::span<const std::string> changed,
                                 std::vector<std::string> gone) {
  for (std::span rest = changed; !rest.empty() || !gone.empty(); gone.clear()) {
    const std::span step = rest.first(std::min(kManifestsPerStep, rest.size()));
    const std::vector<OriginManifest> manifests = origin_.get_all(step);
    if (manifests.size() < step.size()) has_damaged_manifest_ = true;
    for (const OriginManifest& each : manifests)
      has_damaged_manifest_ =
          has_damaged_manifest_ || (each.clip.name.empty() && !each.etag.empty());
    library_.node_catalog_editor().apply(gone, manifests);
    library_.reclaim();
    rest = rest.subspan(step.size());
  }
}

bool CatalogSync::look_up(const std::string& name) {
  const auto published = origin_.get(origin_.key_of(spelling_of(name)));
  const ClipHandle known = library_.find(name);
  if (!published || published->clip.name.empty()) return false;
  if (known && known->id == published->clip.id && known->revision >= published->clip.revision)
    return true;
  library_.node_catalog_editor().apply({}, std::span(&*published, 1));
  // It may have gone again, and the news of that have passed already.
  const std::scoped_lock lock(looked_up_mutex_);
  looked_up_.insert(published->key);
  return true;
}

void CatalogSync::add(Manifest clip, std::span<const Origin::ByteSource> sources, bool replace,
                      const Inheritance& inherit) {
  (void)origin_.stamp();
  clip.name = spelling_of(clip.name);
  clip.id = static_cast<ClipId>(random_number());
  for (Blob& blob : clip.blobs) blob.id = static_cast<BlobId>(random_number());
  std::size_t written = 0;
  const auto write = [&](const Blob& blob) {
    origin_.write(blob, sources[written]);
    ++written;
  };
  // The ids are new, so no other clip has these blobs. But once all are written, a failure of the
  // store may hide that the manifest is there too.
  OriginManifest published;
  std::optional<Manifest> replaced;
  try {
    std::tie(published, replaced) = publish(origin_, clip, write, replace, inherit);
  } catch (const NameTaken&) {
    if (written > 0) origin_.erase_blobs(clip);
    throw;
  } catch (...) {
    if (written < clip.blobs.size()) origin_.erase_blobs(clip);
    throw;
  }
  library_.node_catalog_editor().apply({}, std::span(&published, 1));
  announce_change(std::span(&published.key, 1),
                  replaced ? std::span(&*replaced, 1) : std::span<const Manifest>());
}

void CatalogSync::remove(std::span<const std::string> names) {
  (void)origin_.stamp();
  std::vector<Manifest> clips;
  clips.reserve(names.size());
  for (const std::string& name : names) clips.push_back(get_named(name).clip);
  std::vector<std::string> keys;
  for (const Manifest& clip : clips) {
    const std::string& key = keys.emplace_back(origin_.key_of(clip.name));
    origin_.erase(key);
    library_.node_catalog_editor().apply(std::span(&key, 1), {});
  }
  announce_change(keys, clips);
}

// Cut short, it leaves both names in the store, and nodes go by the later revision.
void CatalogSync::rename(const std::string& old_name, const std::string& name,
                         const ManifestChange& change) {
  (void)origin_.stamp();
  OriginManifest old = get_named(old_name);
  if (spelling_of(name) == old.clip.name) return;
  const std::uint32_t revision = old.clip.revision;
  if (change) change(old.clip);
  old.clip.name = spelling_of(name);
  ++old.clip.revision;
  const auto renamed = origin_.put(old.clip, std::nullopt);
  if (!renamed) throw NameTaken(name);
  const std::array keys{old.key, renamed->key};
  // Whoever has removed, replaced or edited the clip meanwhile may not have seen the new name, and
  // erases its blobs.
  if (const auto still = origin_.get(old.key);
      !still || still->clip.id != old.clip.id || still->clip.revision != revision) {
    origin_.erase(*renamed);
    origin_.announce(keys);
    throw NoSuchClip(old_name);
  }
  // So that a listing which misses both names is known to have been disturbed.
  origin_.announce(keys);
  origin_.erase(old);
  library_.node_catalog_editor().apply(std::span(&old.key, 1), std::span(&*renamed, 1));
  announce_change(keys);
}

Blob CatalogSync::write_blob(Blob blob, const Origin::ByteSource& source) {
  blob.id = static_cast<BlobId>(random_number());
  origin_.write(blob, source);
  return blob;
}

void CatalogSync::revise(const std::string& name, const ManifestChange& change) {
  origin_.raise_format();
  for (int tries = 0; tries < kWriteTries; pause_after_lost_race(tries++)) {
    OriginManifest old = get_named(name);
    Manifest clip = old.clip;
    change(clip);
    if (clip == old.clip) return;
    ++clip.revision;
    const auto published = origin_.put(clip, old.etag);
    if (!published) continue;
    library_.node_catalog_editor().apply({}, std::span(&*published, 1));
    std::erase_if(old.clip.blobs,
                  [&clip](const Blob& blob) { return clip.find_blob(blob.id) != nullptr; });
    return announce_change(std::span(&old.key, 1),
                           std::span(&old.clip, old.clip.blobs.empty() ? 0 : 1));
  }
  throw_lost_races();
}

void CatalogSync::collect_garbage(std::chrono::system_clock::time_point now) {
  storage::collect_garbage(origin_, std::bind_front(&CatalogSync::prove_unused, this), now);
}

// A listing comes in pages, and can miss a clip that is renamed between two. But then the token
// has changed by its end.
std::optional<std::set<BlobId>> CatalogSync::prove_unused(const std::set<BlobId>& blobs) {
  const std::scoped_lock lock(mutex_);
  for (int tries = 0; tries < kListingTries; ++tries) {
    change_token_.clear();
    refresh_locked();
    if (has_damaged_manifest_) return std::nullopt;
    std::set<BlobId> unused = blobs;
    std::erase_if(unused, [this](BlobId blob) { return catalog_.has_blob(blob); });
    if (origin_.stamp().token == change_token_) return unused;
  }
  return std::nullopt;
}

// The store knows a name only in the Unicode normal form in which it was given.
std::string CatalogSync::spelling_of(const std::string& name) {
  const ClipHandle known = library_.find(name);
  return known ? known->name : name;
}

OriginManifest CatalogSync::get_named(const std::string& name) {
  auto published = origin_.get(origin_.key_of(spelling_of(name)));
  if (!published || published->clip.name.empty()) throw NoSuchClip(name);
  return std::move(*published);
}

void CatalogSync::announce_change(std::span<const std::string> keys,
                                  std::span<const Manifest> dropped) {
  try {
    origin_.announce(keys);
    if (dropped.empty()) return;
    // Another name may have the same blobs.
    std::set<BlobId> blobs;
    for (const Manifest& clip : dropped) {
      for (const Blob& blob : clip.blobs) blobs.insert(blob.id);
    }
    for (const BlobId blob : prove_unused(blobs).value_or(std::set<BlobId>())) origin_.erase(blob);
  } catch (const StoreUnavailable& error) {
    spdlog::warn("the change is made, but other nodes may take minutes to see it: {}",
                 error.what());
  }
}

}  // namespace stripecast::storage
