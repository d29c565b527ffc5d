#include <fmt/format.h>
#include <spdlog/spdlog.h>

#include <map>

#include "server/clips/clip_name.hpp"
#include "server/commands/commands.hpp"
#include "server/control/library_client.hpp"

namespace stripecast::server {

void remove_clips(const std::filesystem::path& library, const std::vector<std::string>& names) {
  for (const std::string& name : names) check_clip_name(name);
  const std::unique_ptr<LibraryClient> client = connect_to_library(library);
  storage::Catalog catalog = client->catalog();
  std::map<LastingId, std::string> removed;
  for (const std::string& name : names) {
    if (const auto clip = catalog.bare_manifest(catalog.find(name).value_or(storage::ClipId{})))
      removed[read_lasting(*clip).id] = name;
  }
  client->remove(names);
  for (const std::string& name : names) fmt::print("removed {}\n", name);

  for (const storage::ClipEntry& playlist :
       catalog.list("", INT64_MAX, "", storage::ListOf::kPlaylists)) {
    for (const PlaylistMember& member : read_members(playlist.details)) {
      if (removed.contains(member.clip))
        spdlog::info("the playlist {} now plays without {}", playlist.name,
                     removed.at(member.clip));
    }
  }
}

}  // namespace stripecast::server
