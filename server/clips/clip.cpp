#include "server/clips/clip.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "server/clips/stored_form.hpp"
#include "storage/format/checksum.hpp"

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

Clip::Clip(storage::ClipHandle handle, std::vector<Member> played)
    : manifest(std::move(handle)),
      lasting(read_lasting(*manifest)),
      versions(versions_of(*manifest)),
      trimmed(trimmed_time(manifest->details)),
      description(std::make_shared<media::Description>(parse_description(manifest->details))),
      members(std::move(played)) {
  if (!server::is_playlist(manifest->details)) read_blobs();
  if (!members.empty()) join_members();
}

void Clip::read_blobs() {
  for (std::size_t number = 0;; ++number) {
    const storage::Blob* const mp4 = manifest->find_blob(mp4_role(number));
    const storage::Blob* const index = manifest->find_blob(index_role(number));
    if (mp4 == nullptr || index == nullptr) break;
    renditions.push_back({*mp4, *index, media::parse_outline(mp4->annotation.text())});
    renditions.back().rates = profile_of(renditions.back());
  }
  if (renditions.empty()) throw std::runtime_error("the clip \"" + name() + "\" has no video");
  while (const storage::Blob* blob = manifest->find_blob(subtitles_role(subtitles.size()))) {
    subtitles.push_back(blob);
    subtitle_tracks.push_back(parse_subtitle_track(blob->annotation.text()));
  }
  const media::Presentation whole = presentation();
  for (std::size_t number = 0; number < renditions.size(); ++number) {
    for (media::TrackId id{number}; whole.has(id); ++id.track)
      renditions[number].segments.push_back(whole.segments(id));
  }
}

void Clip::join_members() {
  std::vector<media::Presentation> presentations;
  media::Description headings{description->title, description->text};
  for (const auto& [clip, excerpt] : members) {
    presentations.push_back(clip->presentation(excerpt));
    const std::string& title = clip->description->title;
    headings.chapters.push_back(
        {{}, title.empty() ? clip->name().substr(clip->name().rfind('/') + 1) : title});
    const std::string place = fmt::format(" {} ", presentations.size());
    versions.media += place + print_id(clip->lasting.id) + clip->versions.media;
    versions.text += place + clip->versions.text + headings.chapters.back().title;
  }
  for (std::string* version : {&versions.media, &versions.text})
    *version = fmt::format("{:x}", storage::checksum(*version));
  sequence.emplace(versions, std::move(presentations), std::move(headings));
}

media::Presentation Clip::presentation(media::Excerpt excerpt) const {
  std::vector<const media::Mp4Outline*> outlines;
  outlines.reserve(renditions.size());
  for (const Rendition& rendition : renditions) outlines.push_back(&rendition.outline);
  return {versions, std::move(outlines), subtitle_tracks, excerpt, description};
}

}  // namespace stripecast::server
