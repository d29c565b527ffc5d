#include "server/clips/clip.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <charconv>

#include "server/clips/stored_form.hpp"

namespace stripecast::server {
namespace {

std::shared_ptr<const scheduler::RateProfile> profile_of(const Rendition& rendition) {
  constexpr double kSteadyPeak = 1.1;
  constexpr auto kInterval = std::chrono::duration_cast<media::MediaTime>(scheduler::kRateInterval);
  const media::Timeline& timeline = rendition.outline.timeline;
  const double mean = rendition.bytes_per_second() * media::to_seconds(kInterval);
  scheduler::RateProfile rates;
  for (media::MediaTime time{}; time + kInterval <= rendition.outline.duration; time += kInterval) {
    const std::uint64_t bytes = timeline.offset_at(time + kInterval) - timeline.offset_at(time);
    rates.push_back(static_cast<float>(static_cast<double>(bytes) / mean));
  }
  if (rates.empty() || std::ranges::max(rates) < kSteadyPeak) return nullptr;
  return std::make_shared<const scheduler::RateProfile>(std::move(rates));
}

}  // namespace

double Rendition::bytes_per_second() const {
  return static_cast<double>(mp4.bytes) / std::max(1.0, media::to_seconds(outline.duration));
}

Clip::Clip(storage::ClipHandle handle) : manifest(std::move(handle)) {
  for (std::size_t number = 0;; ++number) {
    const storage::Blob* const mp4 = manifest->find_blob(mp4_role(number));
    const storage::Blob* const index = manifest->find_blob(index_role(number));
    if (mp4 == nullptr || index == nullptr) break;
    renditions.push_back({*mp4, *index, media::parse_outline(mp4->annotation)});
    renditions.back().rates = profile_of(renditions.back());
  }
  if (renditions.empty()) throw std::runtime_error("the clip \"" + name() + "\" has no video");
  while (const storage::Blob* blob = manifest->find_blob(subtitles_role(subtitles.size()))) {
    subtitles.push_back(blob);
    subtitle_tracks.push_back(parse_subtitle_track(blob->annotation));
  }
  const media::Presentation whole = presentation();
  for (std::size_t number = 0; number < renditions.size(); ++number) {
    for (media::TrackId id{number}; whole.has(id); ++id.track)
      renditions[number].segments.push_back(whole.segments(id));
  }
}

std::string Clip::version() const {
  return fmt::format("{:x}", static_cast<std::int64_t>(manifest->id));
}

media::Presentation Clip::presentation(media::Excerpt excerpt) const {
  std::vector<const media::Mp4Outline*> outlines;
  outlines.reserve(renditions.size());
  for (const Rendition& rendition : renditions) outlines.push_back(&rendition.outline);
  return {version(), std::move(outlines), subtitle_tracks, excerpt};
}

std::shared_ptr<const Clip> OpenClips::find(std::string_view name, std::string_view version) {
  std::int64_t id = 0;
  std::from_chars(version.data(), version.data() + version.size(), id, 16);
  std::shared_ptr<const Clip> clip = find_open({storage::ClipId{id}, std::string(name)});
  if (!clip) clip = find(name);
  return clip && clip->name() == name && clip->version() == version ? clip : nullptr;
}

std::shared_ptr<const Clip> OpenClips::find_open(const Key& key) {
  const std::scoped_lock lock(mutex_);
  const auto found = clips_.find(key);
  return found == clips_.end() ? nullptr : found->second.lock();
}

std::shared_ptr<const Clip> OpenClips::find(std::string_view name) {
  storage::ClipHandle manifest = library_.find(name);
  if (!manifest) return nullptr;
  const Key key(manifest->id, manifest->name);
  if (auto open = find_open(key)) return open;
  const auto close = [this, key](const Clip* closing) {
    delete closing;
    const std::scoped_lock lock(mutex_);
    if (clips_[key].expired()) clips_.erase(key);
  };
  std::shared_ptr<const Clip> clip(new Clip(std::move(manifest)), close);
  const std::scoped_lock lock(mutex_);
  clips_[key] = clip;
  return clip;
}

}  // namespace stripecast::server
