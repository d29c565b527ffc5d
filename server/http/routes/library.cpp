// Looking at the library.

#include <boost/json/parse.hpp>

#include "server/clips/clip_describer.hpp"
#include "server/clips/visible_clips.hpp"
#include "server/http/routes/routes.hpp"
#include "storage/origin/catalog_sync.hpp"
#include "support/text.hpp"

namespace stripecast::server {
namespace {

namespace json = boost::json;

constexpr std::uint32_t kMaxPage = 1000;

ClipDescriber describer_for(const std::string& scope, storage::Library& library) {
  return {library.folder(), [&library] { return library.open_catalog(); }, scope};
}

json::value list_clips(const std::string& scope, storage::Library& library, storage::ListOf kind,
                       const std::string& after, std::uint32_t limit, const std::string& words) {
  std::vector<storage::ClipEntry> entries =
      list_within(scope, library, after, limit + 1, words, kind);
  json::value next;
  if (entries.size() > limit) {
    entries.pop_back();
    next = entries.back().name;
  }
  json::array clips;
  for (ClipDescriber describer = describer_for(scope, library);
       const storage::ClipEntry& clip : entries)
    clips.push_back(describer.describe(clip));
  return json::object{
      {kind == storage::ListOf::kPlaylists ? "playlists" : "clips", std::move(clips)},
      {"next", std::move(next)}};
}

json::value describe_in_full(const std::string& scope, storage::Library& library,
                             const std::shared_ptr<const Clip>& clip) {
  json::object details = describer_for(scope, library).describe(*clip->manifest);
  if (clip->is_playlist()) return details;
  details["block_size"] = library.settings().block_size;
  details["pieces_needed"] = clip->manifest->redundancy.needed;
  json::array& blocks = details["blocks"].emplace_array();
  for (const auto& copies : library.placement(clip->main().mp4)) {
    json::array& disks = blocks.emplace_back(nullptr).emplace_array();
    for (const storage::DiskId disk : copies) disks.push_back(index_of(disk));
  }
  return details;
}

json::value list_folder(const std::string& scope, storage::Library& library,
                        const std::string& folder, const std::string& words, std::uint32_t offset,
                        std::uint32_t limit) {
  const storage::FolderPage page =
      browse_within(scope, library, folder.empty() || folder.ends_with('/') ? folder : folder + '/',
                    words, offset, limit);
  json::array clips;
  json::array playlists;
  for (ClipDescriber describer = describer_for(scope, library);
       const storage::ClipEntry& clip : page.clips)
    (is_playlist(clip.details) ? playlists : clips).push_back(describer.describe(clip));
  return json::object{{"folders", json::array(page.folders.begin(), page.folders.end())},
                      {"clips", std::move(clips)},
                      {"playlists", std::move(playlists)},
                      {"more", page.has_more}};
}

std::string scope_of(const RouteMatch& target) { return target.key ? target.key->folder : ""; }

// Also refuses if a node does not know its clips yet.
std::uint32_t page_size_for(const HttpExchange& exchange) {
  const auto asked = exchange.request().parameter("limit");
  const std::uint32_t limit =
      std::min(kMaxPage, asked ? parse_number<std::uint32_t>(*asked).value_or(0) : kMaxPage);
  if (limit == 0)
    throw HttpError(HttpStatus::kBadRequest, "limit must be a whole number above zero");
  if (const storage::CatalogSync* catalog_sync = exchange.context().maintenance().catalog_sync();
      catalog_sync != nullptr && !catalog_sync->has_synced())
    throw HttpError(HttpStatus::kUnavailable, "this node has not had the origin's list yet",
                    {{"Retry-After", "1"}});
  return limit;
}

Task<> serve_list(HttpExchange& exchange, const RouteMatch& target, storage::ListOf kind) {
  const HttpRequest& request = exchange.request();
  return exchange.send_listing(
      std::bind_front(list_clips, scope_of(target), std::ref(exchange.context().library()), kind,
                      std::string(request.parameter("after").value_or("")), page_size_for(exchange),
                      std::string(request.parameter("q").value_or(""))));
}

}  // namespace

Task<json::object> describe_named(HttpExchange& exchange, const RouteMatch& target,
                                  std::string name) {
  std::function<json::object()> work = [&library = exchange.context().library(),
                                        scope = scope_of(target), name = std::move(name)] {
    const storage::ClipHandle clip = library.find(name);
    if (!clip) throw HttpError(HttpStatus::kNotFound, "there is no clip of that name");
    return describer_for(scope, library).describe(*clip);
  };
  return exchange.context().listing_threads().ask(std::move(work));
}

Task<> serve_clip_list(HttpExchange& exchange, const RouteMatch& target) {
  return serve_list(exchange, target, storage::ListOf::kVideos);
}

Task<> serve_playlists(HttpExchange& exchange, const RouteMatch& target) {
  return serve_list(exchange, target, storage::ListOf::kPlaylists);
}

Task<> serve_folder(HttpExchange& exchange, const RouteMatch& target) {
  const HttpRequest& request = exchange.request();
  const auto offset = parse_number<std::uint32_t>(request.parameter("offset").value_or("0"));
  if (!offset) throw HttpError(HttpStatus::kBadRequest, "offset must be a whole number");
  return exchange.send_listing(std::bind_front(
      list_folder, scope_of(target), std::ref(exchange.context().library()),
      std::string(request.parameter("name").value_or("")),
      std::string(request.parameter("q").value_or("")), *offset, page_size_for(exchange)));
}

Task<> serve_clip_details(HttpExchange& exchange, const RouteMatch& target) {
  return exchange.send_listing(std::bind_front(
      describe_in_full, scope_of(target), std::ref(exchange.context().library()), target.clip));
}

Task<> serve_playlist(HttpExchange& exchange, const RouteMatch& target) {
  if (!target.clip->is_playlist())
    throw HttpError(HttpStatus::kNotFound, "there is no playlist of that name");
  return serve_clip_details(exchange, target);
}

}  // namespace stripecast::server
