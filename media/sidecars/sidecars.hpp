#pragma once

// Sidecars are the files beside a video that belong to it, by the names that Jellyfin, Plex and
// Kodi look for.

#include <filesystem>
#include <map>
#include <optional>
#include <set>
#include <string>
#include <vector>

#include "media/sidecars/subtitle_file.hpp"

namespace stripecast::media {

struct Sidecars {
  std::vector<SubtitleFile> subtitles;
  std::optional<std::filesystem::path> poster;
  std::optional<std::filesystem::path> nfo;
  std::vector<std::string> notes;            // On those that cannot be taken.
  std::vector<std::filesystem::path> files;  // All of them, taken or not.
};

// By its extension.
[[nodiscard]] bool looks_like_media(const std::filesystem::path& file);

// Lists each folder once, for all the videos in it.
class SidecarFinder {
 public:
  [[nodiscard]] Sidecars of(const std::filesystem::path& video);

 private:
  // By names in lower case and in one normal form.
  struct Listing {
    std::multimap<std::string, std::filesystem::path> files;
    std::map<std::string, std::filesystem::path> folders;
    std::set<std::string> videos;  // Without their extensions.
  };

  const Listing& list(const std::filesystem::path& folder);

  std::map<std::filesystem::path, Listing> listings_;
};

}  // namespace stripecast::media
