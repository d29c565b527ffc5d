#include "server/backup/library_export.hpp"

#include <spdlog/spdlog.h>

#include <set>

#include "server/backup/export_folder.hpp"

namespace stripecast::server {
namespace {

ExportFolder::Outcome update(ExportFolder& folder, storage::Catalog& catalog,
                             const storage::Manifest& clip, const ExportObserver& observer) {
  if (!is_playlist(clip.details))
    return folder.update(clip, [&](double done) { observer.progress(clip.name, done); });
  std::vector<PlayedMember> members;
  for (std::optional<PlayedMember>& played : find_members(catalog, clip.details)) {
    if (played) members.push_back(std::move(*played));
  }
  return folder.update_playlist(clip, members);
}

// Returns whether the folder now has it.
bool export_to(ExportFolder& folder, storage::Catalog& catalog, const std::string& name,
               const ExportObserver& observer) try {
  const auto clip = catalog.manifest(catalog.find(name).value_or(storage::ClipId{}));
  if (!clip || clip->name.empty()) return true;
  const bool is_kept = update(folder, catalog, *clip, observer) == ExportFolder::Outcome::kKept;
  observer.finished(name, is_kept ? "kept" : "exported");
  return true;
} catch (const std::runtime_error& error) {
  observer.finished(name, "failed");
  spdlog::error("cannot export {}: {}", name, error.what());
  return false;
}

}  // namespace

bool export_all(const std::filesystem::path& library, LibraryClient& client,
                const std::filesystem::path& folder, bool prunes, const ExportObserver& observer) {
  constexpr std::size_t kPage = 1000;
  client.refresh();
  storage::Catalog catalog = client.catalog();
  ExportFolder target(folder, client);
  std::set<std::string> names;
  bool has_all = true;
  for (const storage::ListOf kind : {storage::ListOf::kVideos, storage::ListOf::kPlaylists}) {
    for (auto page = catalog.list("", kPage, "", kind); !page.empty();
         page = catalog.list(page.back().name, kPage, "", kind)) {
      for (const storage::ClipEntry& entry : page) {
        names.insert(entry.name);
        has_all = export_to(target, catalog, entry.name, observer) && has_all;
      }
    }
  }
  target.update_view_counts(ViewCountFile(library).read_all());

  // A scheduled run may meet the empty library that somebody has made to restore into.
  if (prunes && names.empty() && !target.names().empty())
    throw std::runtime_error("the library is empty, so --prune would delete the whole export");
  for (const std::string& name : target.names()) {
    if (names.contains(name)) continue;
    // It may be the earlier name of a clip that has just failed.
    if (prunes && has_all && !catalog.find(name)) {
      target.remove(name);
      observer.finished(name, "pruned");
    } else {
      spdlog::info("{} is no longer in the library; --prune deletes it from the export", name);
    }
  }
  return has_all;
}

}  // namespace stripecast::server
