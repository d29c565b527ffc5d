#include <fmt/format.h>

#include "server/commands/commands.hpp"
#include "support/error.hpp"
#include "support/quantity.hpp"

namespace stripecast::server {
namespace {

// NAME, or NAME@START-END unless a clip has all that as its name.
std::pair<std::string, media::Excerpt> parse_member(storage::Catalog& catalog,
                                                    const std::string& text) {
  const std::size_t mark = text.rfind('@');
  if (mark == std::string::npos || catalog.find(text)) return {text, {}};
  const std::optional<media::Excerpt> excerpt =
      parse_excerpt(std::string_view(text).substr(mark + 1));
  return {excerpt ? text.substr(0, mark) : text, excerpt.value_or(media::Excerpt())};
}

}  // namespace

void set_playlist(const PlaylistOptions& options) {
  const std::unique_ptr<LibraryClient> client = connect_to_library(options.library);
  client->refresh();
  storage::Catalog catalog = client->catalog();
  PlaylistRequest request = options.request;
  for (const std::string& member : options.members)
    request.members.push_back(parse_member(catalog, member));
  client->add(make_playlist(catalog, request));
  fmt::print("set {} ({})\n", request.name, print_count(request.members.size(), "member"));
}

void remove_playlist(const PlaylistOptions& options) {
  const std::string& name = options.request.name;
  if (!is_playlist(connect_to_library(options.library)->manifest(name).details))
    throw std::runtime_error(fmt::format("{:?} is a clip, not a playlist", name));
  remove_clips(options.library, {name});
}

}  // namespace stripecast::server
