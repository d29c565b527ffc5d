// Which files `add` takes, and what it calls them.
#pragma once

#include <filesystem>
#include <map>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "media/sidecars/sidecars.hpp"

namespace stripecast::server {

struct SourceFile {
  std::filesystem::path path;
  std::string name;
  // It lies in an added folder and does not look like a video, so it is no error if it is none.
  bool may_not_be_media = false;
  std::string problem;            // Why it cannot even be tried; usually empty.
  bool is_system_folder = false;  // Such as a recycle bin, which is passed over.
  std::vector<std::filesystem::path> other_encodings;  // Of the same video.
};

// By its name.
[[nodiscard]] bool is_system_folder(const std::filesystem::path& folder);

// Walks folders in order of name, passing over hidden files and the `library` itself. No two of
// the files get the same name.
[[nodiscard]] std::vector<SourceFile> find_sources(std::span<const std::filesystem::path> arguments,
                                                   const std::filesystem::path& library);

// Makes one of the files whose names differ only in a RenditionSuffix. The one with none, or else
// the largest, leads.
void group_encodings(std::vector<SourceFile>& files);

// Tells a file from others, and from its own earlier versions, without reading all of it.
[[nodiscard]] std::string fingerprint(const std::filesystem::path& file);

// Of a video and the files beside it.
struct SourceFingerprints {
  using ByName = std::map<std::string, std::string>;

  // Whether this has that very file among its sidecars, as it is `now`.
  [[nodiscard]] bool has(const std::filesystem::path& sidecar, const SourceFingerprints& now) const;
  [[nodiscard]] bool has_all_sidecars_of(const SourceFingerprints& now) const;

  std::string video;
  std::optional<ByName> sidecars;  // Unknown for a clip of an earlier release.
};

[[nodiscard]] SourceFingerprints fingerprints(const std::filesystem::path& video,
                                              const media::Sidecars& sidecars);
// By which `sidecars` knows it.
[[nodiscard]] std::string sidecar_name(const std::filesystem::path& file);

}  // namespace stripecast::server
