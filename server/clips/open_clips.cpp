#include "server/clips/open_clips.hpp"

#include <algorithm>

#include "media/ingest/ladder.hpp"
#include "server/clips/playlist.hpp"

namespace stripecast::server {

Task<std::shared_ptr<const Clip>> OpenClips::find(ClipQuery query) {
  if (auto clip = find_open(query)) co_return clip;
  std::function<std::shared_ptr<const Clip>()> work = [this, query = std::move(query)] {
    return open(query);
  };
  co_return co_await threads_.ask(std::move(work));
}

std::shared_ptr<const Clip> OpenClips::find_open(const ClipQuery& query) {
  const std::scoped_lock lock(mutex_);
  for (auto [each, end] = clips_.equal_range(query); each != end; ++each) {
    if (each->second.current_at == library_.metadata().catalog_version())
      return each->second.clip.lock();
  }
  return nullptr;
}

std::shared_ptr<const Clip> OpenClips::find_open(const ClipQuery& query,
                                                 const media::StreamingFileName& part) {
  const std::scoped_lock lock(mutex_);
  for (auto [each, end] = clips_.equal_range(query); each != end; ++each) {
    if (auto clip = each->second.clip.lock(); clip && clip->has(part)) return clip;
  }
  return nullptr;
}

std::shared_ptr<const Clip> OpenClips::open(const ClipQuery& query) {
  // A crowd shares the work of the first.
  const std::scoped_lock turn(opening_.at(std::hash<ClipQuery>()(query) % opening_.size()));
  if (auto clip = find_open(query)) return clip;
  const std::uint64_t version = library_.metadata().catalog_version();
  storage::ClipHandle manifest =
      std::visit([this](const auto& key) { return library_.find(key); }, query);
  if (const auto* const name = std::get_if<std::string>(&query); !manifest && name != nullptr)
    manifest = library_.find_by_former_name(*name);
  if (!manifest) return nullptr;
  std::shared_ptr<const Clip> clip = share(manifest, open_members(*manifest));

  const std::scoped_lock lock(mutex_);
  for (auto [each, end] = clips_.equal_range(query); each != end;) {
    const std::shared_ptr<const Clip> other = each->second.clip.lock();
    each = !other || other == clip ? clips_.erase(each) : std::next(each);
  }
  // The newest comes first.
  clips_.emplace_hint(clips_.lower_bound(query), query, Entry{clip, version});
  forget_closed();
  return clip;
}

// The library gives the same handle for as long as a clip is unchanged.
std::shared_ptr<const Clip> OpenClips::share(const storage::ClipHandle& manifest,
                                             std::vector<Clip::Member> members) {
  std::unique_lock lock(mutex_);
  std::shared_ptr<const Clip> clip = by_manifest_[manifest.get()].lock();
  lock.unlock();
  if (clip &&
      std::ranges::equal(clip->members, members, {}, &Clip::Member::clip, &Clip::Member::clip))
    return clip;
  clip = std::make_shared<const Clip>(manifest, std::move(members));
  lock.lock();
  by_manifest_[manifest.get()] = clip;
  return clip;
}

std::vector<Clip::Member> OpenClips::open_members(const storage::Manifest& playlist) {
  std::vector<Clip::Member> members;
  if (!is_playlist(playlist.details)) return members;
  for (const PlaylistMember& member : read_members(playlist.details)) {
    const storage::ClipHandle manifest = library_.find(member.clip);
    if (!manifest || is_playlist(manifest->details)) continue;
    std::shared_ptr<const Clip> clip = share(manifest);
    const auto excerpt = member.excerpt.within(clip->duration(), clip->trimmed);
    // A replacement may have made a video into audio alone.
    const bool is_like_the_first =
        members.empty() ||
        has_video(clip->main().outline) == has_video(members[0].clip->main().outline);
    if (excerpt && is_like_the_first) members.push_back({std::move(clip), *excerpt});
  }
  return members;
}

void OpenClips::hold(std::shared_ptr<const Clip> clip, const Executor& executor) {
  // A browser runs the timers of a hidden tab only once a minute.
  constexpr std::chrono::minutes kHoldTime{3};
  std::unique_lock lock(mutex_);
  const bool is_new = held_until_.insert_or_assign(clip.get(), Clock::now() + kHoldTime).second;
  lock.unlock();
  if (is_new) spawn(executor, keep_while_held(std::move(clip)));
}

Task<> OpenClips::keep_while_held(std::shared_ptr<const Clip> clip) {
  const auto time_left = [&] {
    const std::scoped_lock lock(mutex_);
    const Clock::duration left = held_until_.at(clip.get()) - Clock::now();
    if (left <= Clock::duration()) held_until_.erase(clip.get());
    return left;
  };
  for (Clock::duration left = time_left(); left > Clock::duration(); left = time_left())
    co_await sleep_for(left);
}

void OpenClips::forget_closed() {
  if (clips_.size() + by_manifest_.size() <= 2 * size_after_sweep_) return;
  std::erase_if(clips_, [](const auto& each) { return each.second.clip.expired(); });
  std::erase_if(by_manifest_, [](const auto& each) { return each.second.expired(); });
  size_after_sweep_ = clips_.size() + by_manifest_.size();
}

}  // namespace stripecast::server
