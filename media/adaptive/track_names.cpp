#include "media/adaptive/track_names.hpp"

#include <fmt/format.h>

#include "support/language.hpp"
#include "support/text.hpp"

namespace stripecast::media {
namespace {

struct NameParts {
  std::string language;  // A tag.
  TrackLabel label;
  std::string_view remark;
};

std::vector<std::string> make_names(const std::vector<NameParts>& tracks,
                                    std::string_view fallback) {
  const bool has_one_language = std::ranges::all_of(
      tracks, [&](const NameParts& each) { return each.language == tracks.front().language; });
  std::vector<std::string> names;
  for (const auto& [tag, label, remark] : tracks) {
    const std::string language = language_name(tag);
    std::string name = label.title;
    if (name.empty()) {
      name = tag.empty() ? fallback : language;
      if (!remark.empty()) name += fmt::format(", {}", remark);
    } else if (!has_one_language && to_lower(name).find(to_lower(language)) == std::string::npos) {
      name += fmt::format(" ({})", language);
    }
    // A playlist has no way to escape it.
    std::ranges::replace(name, '"', '\'');
    std::string unique = name;
    for (int number = 2; std::ranges::count(names, unique) > 0; ++number)
      unique = fmt::format("{} {}", name, number);
    names.push_back(unique);
  }
  return names;
}

}  // namespace

std::vector<std::string> audio_names(const Presentation& presentation) {
  std::vector<const Track*> tracks;
  for (const TrackId id : presentation.audio_tracks()) tracks.push_back(&presentation.track(id));
  return audio_names(tracks);
}

std::vector<std::string> audio_names(std::span<const Track* const> tracks) {
  constexpr std::array kRemarks{"", "commentary", "audio description", "clear speech", ""};
  std::vector<NameParts> parts;
  parts.reserve(tracks.size());
  for (const Track* track : tracks)
    parts.push_back({language_tag(track->language), track->label,
                     kRemarks.at(static_cast<std::size_t>(track->label.role))});
  return make_names(parts, "Sound");
}

std::vector<std::string> subtitle_names(std::span<const SubtitleTrack> tracks) {
  constexpr std::array kRemarks{"", "commentary", "description", "SDH", ""};
  std::vector<NameParts> parts;
  parts.reserve(tracks.size());
  for (const SubtitleTrack& track : tracks)
    parts.push_back(
        {track.language, track.label,
         track.is_forced ? "forced" : kRemarks.at(static_cast<std::size_t>(track.label.role))});
  return make_names(parts, "Subtitles");
}

std::vector<std::string> caption_channels(std::uint32_t captions) {
  std::vector<std::string> names;
  for (int number = 1; captions != 0; captions >>= 1, ++number) {
    if ((captions & 1) != 0) names.push_back(fmt::format("CC{}", number));
  }
  return names;
}

}  // namespace stripecast::media
