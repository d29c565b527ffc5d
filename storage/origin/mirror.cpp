#include "storage/origin/mirror.hpp"

#include <spdlog/spdlog.h>

#include <future>

namespace stripecast::storage {
namespace {

// It finds a change whose maker stopped before it could announce it.
constexpr std::chrono::minutes kListingInterval{5};
constexpr std::size_t kManifestsPerStep = 256;
constexpr std::size_t kGetters = 8;
// A blob that is younger may belong to an add that is under way.
constexpr std::chrono::hours kOrphanAge{48};

}  // namespace

std::pair<Published, std::optional<Manifest>> publish(
    Origin& origin, const Manifest& clip, const std::function<void(const Blob&)>& write_blob,
    bool replace) {
  const std::string key = origin.key_of(clip.name);
  if (!replace && origin.get(key)) throw NameTaken(clip.name);
  try {
    for (const Blob& blob : clip.blobs) write_blob(blob);
  } catch (...) {
    origin.erase_blobs(clip);
    throw;
  }
  // If this throws, the manifest may be there all the same, so the blobs must stay.
  do {
    const auto old = replace ? origin.get(key) : std::nullopt;
    if (auto published = origin.put(clip, old ? std::optional(old->etag) : std::nullopt))
      return {std::move(*published), old ? std::optional(old->clip) : std::nullopt};
  } while (replace);
  origin.erase_blobs(clip);
  throw NameTaken(clip.name);
}

Mirror::Mirror(Library& library, Origin& origin)
    : library_(library), origin_(origin), catalog_(library.folder()) {
  is_filled_ = catalog_.is_filled();
}

void Mirror::refresh() {
  const std::scoped_lock lock(mutex_);
  try {
    std::string stamp = origin_.stamp();
    if (owes_listing_.exchange(false) || stamp != stamp_ || Clock::now() >= next_listing_)
      take_listing();
    stamp_ = std::move(stamp);
    has_failed_ = false;
  } catch (...) {
    stamp_.clear();
    has_failed_ = true;
    throw;
  }
}

void Mirror::take_listing() {
  // Read first, so that a clip that is looked up meanwhile is not taken for one that has gone.
  std::map<std::string, std::string> known = catalog_.mirrored();
  std::vector<std::string> changed;
  for (const auto& [key, etag] : origin_.list()) {
    const auto mirrored = known.extract(key);
    if (!mirrored || mirrored.mapped() != etag) changed.push_back(key);
  }
  std::vector<std::string> gone;
  gone.reserve(known.size());
  for (const auto& [key, etag] : known) gone.push_back(key);

  for (std::span rest(changed); !rest.empty() || !gone.empty(); gone.clear()) {
    const std::span step = rest.first(std::min(kManifestsPerStep, rest.size()));
    library_.ledger().mirror(gone, get_all(step));
    library_.reclaim();
    rest = rest.subspan(step.size());
  }
  if (!is_filled_) library_.ledger().set_filled();
  is_filled_ = true;
  next_listing_ = Clock::now() + kListingInterval;
}

std::vector<Published> Mirror::get_all(std::span<const std::string> keys) {
  std::vector<Published> all(keys.size());
  std::vector<std::future<void>> getters(std::min(kGetters, keys.size()));
  for (std::size_t first = 0; first < getters.size(); ++first) {
    getters[first] = std::async(std::launch::async, [&, first] {
      for (std::size_t index = first; index < keys.size(); index += kGetters)
        all[index] = origin_.get(keys[index]).value_or(Published{keys[index]});
    });
  }
  for (std::future<void>& getter : getters) getter.get();
  return all;
}

bool Mirror::look_up(const std::string& name) {
  const auto published = origin_.get(origin_.key_of(name));
  const ClipHandle known = library_.find(name);
  if (!published || published->clip.name.empty()) return false;
  if (known && known->id == published->clip.id) return true;
  library_.ledger().mirror({}, std::span(&*published, 1));
  owes_listing_ = true;  // It may have gone again, and the news of that have passed already.
  return true;
}

void Mirror::add(Manifest clip, std::span<const Origin::Source> sources, bool replace) {
  (void)origin_.stamp();
  clip.id = static_cast<ClipId>(random_number());
  for (Blob& blob : clip.blobs) blob.id = static_cast<BlobId>(random_number());
  const auto write = [&](const Blob& blob) {
    origin_.write(blob, sources[&blob - clip.blobs.data()]);
  };
  const auto [published, replaced] = publish(origin_, clip, write, replace);
  library_.ledger().mirror({}, std::span(&published, 1));
  spread_news(replaced ? std::span(&*replaced, 1) : std::span<const Manifest>());
}

void Mirror::remove(std::span<const std::string> names) {
  (void)origin_.stamp();
  std::vector<Manifest> clips;
  clips.reserve(names.size());
  for (const std::string& name : names) clips.push_back(get_named(name).clip);
  for (const std::string& name : names) {
    const std::string key = origin_.key_of(name);
    origin_.erase(key);
    library_.ledger().mirror(std::span(&key, 1), {});
  }
  spread_news(clips);
}

// Cut short, it leaves both names in the store, and nodes go by the later revision.
void Mirror::rename(const std::string& old_name, const std::string& name) {
  (void)origin_.stamp();
  Published old = get_named(old_name);
  if (name == old_name) return;
  old.clip.name = name;
  ++old.clip.revision;
  const auto renamed = origin_.put(old.clip, std::nullopt);
  if (!renamed) throw NameTaken(name);
  origin_.erase(old.key);
  library_.ledger().mirror(std::span(&old.key, 1), std::span(&*renamed, 1));
  spread_news({});
}

void Mirror::sweep() {
  const auto long_ago = std::chrono::system_clock::now() - kOrphanAge;
  owes_listing_ = true;
  refresh();
  Catalog catalog(library_.folder());
  const std::size_t erased =
      origin_.sweep([&catalog](BlobId blob) { return catalog.has_blob(blob); }, long_ago);
  if (erased > 0) spdlog::info("erased {} blobs that no clip has from the store", erased);
}

Published Mirror::get_named(const std::string& name) {
  auto published = origin_.get(origin_.key_of(name));
  if (!published || published->clip.name.empty()) throw NoSuchClip(name);
  return std::move(*published);
}

void Mirror::spread_news(std::span<const Manifest> dropped) {
  try {
    origin_.announce();
    if (dropped.empty()) return;
    // Only a listing can tell that no other name has the same blobs.
    refresh();
    Catalog catalog(library_.folder());
    for (const Manifest& clip : dropped) {
      if (catalog.manifest(clip.id).value_or(Manifest()).name.empty()) origin_.erase_blobs(clip);
    }
  } catch (const StoreUnavailable& error) {
    spdlog::warn("the change is made, but other nodes may take minutes to see it: {}",
                 error.what());
  }
}

}  // namespace stripecast::storage
