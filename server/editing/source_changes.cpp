#include "server/editing/source_changes.hpp"

#include <fmt/format.h>

#include <functional>

#include "media/sidecars/nfo.hpp"
#include "support/error.hpp"

namespace stripecast::server {

ClipEdit edit_for_sidecars(const media::Sidecars& sidecars, const SourceFingerprints& before,
                           const SourceFingerprints& now, std::vector<std::string>& notes) {
  ClipEdit edit{.sidecars = now.sidecars};
  const auto if_changed = [&](const std::filesystem::path& file,
                              const std::function<void()>& take) {
    try {
      if (!before.has(file, now)) take();
    } catch (const InputError& error) {
      notes.push_back(fmt::format("{} is left out: {}", sidecar_name(file), error.what()));
    }
  };
  for (const media::SubtitleFile& file : sidecars.subtitles) {
    // A new file must not take the place of a track from within the video.
    const bool is_known = !before.sidecars || before.sidecars->contains(sidecar_name(file.path));
    if_changed(file.path, [&] {
      edit.subtitles.push_back({file, media::read_sidecar(file.path), is_known});
    });
  }
  if (const auto& file = sidecars.poster) {
    if_changed(*file, [&] {
      if (std::string picture = media::read_sidecar(*file); !picture.empty())
        edit.poster = std::move(picture);
    });
  }
  if (const auto& file = sidecars.nfo) {
    if_changed(*file, [&] {
      const media::Description description = media::read_nfo(*file);
      if (!description.title.empty()) edit.title = description.title;
      if (!description.text.empty()) edit.description = description.text;
    });
  }
  return edit;
}

}  // namespace stripecast::server
