#include "server/clips/open_clips.hpp"

#include <charconv>

namespace stripecast::server {

Task<std::shared_ptr<const Clip>> OpenClips::find(std::string name) {
  if (auto clip = find_open(name)) co_return clip;
  std::function<std::shared_ptr<const Clip>()> work = [this, name = std::move(name)] {
    return open(name);
  };
  co_return co_await threads_.ask(std::move(work));
}

std::shared_ptr<const Clip> OpenClips::find_open(std::string_view name) {
  const std::scoped_lock lock(mutex_);
  const auto named = clips_.find(name);
  if (named == clips_.end()) return nullptr;
  for (const auto& [id, entry] : named->second) {
    if (entry.current_at == library_.metadata().catalog_version()) return entry.clip.lock();
  }
  return nullptr;
}

std::shared_ptr<const Clip> OpenClips::find_open(std::string_view name, std::string_view version) {
  std::int64_t id = 0;
  std::from_chars(version.data(), version.data() + version.size(), id, 16);
  std::shared_ptr<const Clip> clip = find_open(name, storage::ClipId{id});
  return clip && clip->version() == version ? clip : nullptr;
}

std::shared_ptr<const Clip> OpenClips::find_open(std::string_view name, storage::ClipId id) {
  const std::scoped_lock lock(mutex_);
  const auto named = clips_.find(name);
  return named != clips_.end() && named->second.contains(id) ? named->second[id].clip.lock()
                                                             : nullptr;
}

std::shared_ptr<const Clip> OpenClips::open(const std::string& name) {
  const std::uint64_t version = library_.metadata().catalog_version();
  storage::ClipHandle manifest = library_.find(name);
  if (!manifest) return nullptr;
  const storage::ClipId id = manifest->id;
  std::shared_ptr<const Clip> clip = find_open(name, id);
  if (!clip) {
    const auto close = [this, name, id](const Clip* closing) {
      delete closing;
      forget(name, id);
    };
    clip = {new Clip(std::move(manifest)), close};
  }
  const std::scoped_lock lock(mutex_);
  clips_[name][id] = {clip, version};
  return clip;
}

void OpenClips::forget(const std::string& name, storage::ClipId id) {
  const std::scoped_lock lock(mutex_);
  EntriesById& entries = clips_[name];
  if (entries[id].clip.expired()) entries.erase(id);
  if (entries.empty()) clips_.erase(name);
}

}  // namespace stripecast::server
