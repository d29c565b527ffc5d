#pragma once

#include <boost/json/object.hpp>
#include <filesystem>
#include <functional>
#include <optional>
#include <string>

#include "server/clips/view_counts.hpp"
#include "storage/catalog/catalog.hpp"

namespace stripecast::server {

// What `ls --json` and the API say of clips and playlists. For one thread; its calls block.
class ClipDescriber {
 public:
  // The catalog is opened only for a playlist. Members outside the folder `scope` stay nameless.
  ClipDescriber(std::filesystem::path library, std::function<storage::Catalog()> open_catalog,
                std::string scope = "")
      : counts_(std::move(library)),
        open_catalog_(std::move(open_catalog)),
        scope_(std::move(scope)) {}

  [[nodiscard]] boost::json::object describe(const storage::ClipEntry& clip);
  [[nodiscard]] boost::json::object describe(const storage::Manifest& clip) {
    return describe(storage::ClipEntry{clip.name, clip.details, clip.id});
  }

 private:
  [[nodiscard]] boost::json::object describe_playlist(const storage::ClipEntry& playlist);

  ViewCountFile counts_;
  std::function<storage::Catalog()> open_catalog_;
  std::optional<storage::Catalog> catalog_;
  std::string scope_;
};

// Without what only the library knows: its id and its views.
[[nodiscard]] boost::json::object describe_video(const storage::ClipEntry& clip);

}  // namespace stripecast::server
