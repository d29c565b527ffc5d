#include "server/clips/clip.hpp"

#include "server/clips/stored_form.hpp"

namespace stripecast::server {

Clip::Clip(storage::ClipHandle handle) : manifest(std::move(handle)) {
  for (std::size_t number = 0;; ++number) {
    const storage::Blob* const mp4 = manifest->find_blob(mp4_role(number));
    const storage::Blob* const index = manifest->find_blob(index_role(number));
    if (mp4 == nullptr || index == nullptr) break;
    renditions.push_back({*mp4, *index, media::parse_outline(mp4->annotation)});
  }
  if (renditions.empty()) throw std::runtime_error("the clip \"" + name() + "\" has no video");
}

std::shared_ptr<const Clip> OpenClips::find(std::string_view name) {
  storage::ClipHandle manifest = library_.find(name);
  if (!manifest) return nullptr;
  const storage::ClipId id = manifest->id;
  {
    const std::scoped_lock lock(mutex_);
    if (const auto found = clips_.find(id); found != clips_.end()) {
      if (auto open = found->second.lock()) return open;
    }
  }
  const auto close = [this, id](const Clip* closing) {
    delete closing;
    const std::scoped_lock lock(mutex_);
    if (clips_[id].expired()) clips_.erase(id);
  };
  std::shared_ptr<const Clip> clip(new Clip(std::move(manifest)), close);
  const std::scoped_lock lock(mutex_);
  clips_[id] = clip;
  return clip;
}

}  // namespace stripecast::server
