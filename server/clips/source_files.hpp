// Which files `add` takes, and what it calls them.
#pragma once

#include <filesystem>
#include <span>
#include <string>
#include <vector>

namespace stripecast::server {

struct SourceFile {
  std::filesystem::path path;
  std::string name;
  // It lies in an added folder and does not look like a video, so it is no error if it is none.
  bool may_not_be_media = false;
  std::string problem;  // Why it cannot even be tried; usually empty.
};

// Walks folders in order of name, passing over hidden files and the `library` itself. No two of
// the files get the same name.
[[nodiscard]] std::vector<SourceFile> find_sources(std::span<const std::filesystem::path> arguments,
                                                   const std::filesystem::path& library);

// Tells a file from others, and from its own earlier versions, without reading all of it.
[[nodiscard]] std::string fingerprint(const std::filesystem::path& file);

}  // namespace stripecast::server
