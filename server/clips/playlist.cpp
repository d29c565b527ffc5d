#include "server/clips/playlist.hpp"

#include <fmt/format.h>

#include <boost/json.hpp>

#include "server/clips/checked_text.hpp"
#include "server/clips/clip_name.hpp"
#include "support/error.hpp"

namespace stripecast::server {
namespace {

namespace json = boost::json;
using media::MediaTime;

bool has_picture(const storage::Manifest& clip) {
  return json::parse(clip.details).at("tracks").at(0).at("kind") == "video";
}

std::optional<storage::Manifest> manifest_of(storage::Catalog& catalog,
                                             std::optional<storage::ClipId> id) {
  return id ? catalog.bare_manifest(*id) : std::nullopt;
}

std::optional<PlayedMember> find_member(storage::Catalog& catalog, const PlaylistMember& member) {
  auto clip = manifest_of(catalog, catalog.find(member.clip));
  if (!clip || is_playlist(clip->details)) return std::nullopt;
  const MediaTime duration = duration_in(clip->details);
  const auto excerpt = member.excerpt.within(duration, trimmed_time(clip->details));
  if (!excerpt) return std::nullopt;
  return PlayedMember{std::move(*clip), *excerpt,
                      excerpt->end.value_or(duration) - excerpt->start.value_or(MediaTime())};
}

}  // namespace

std::vector<PlaylistMember> read_members(std::string_view details) {
  const json::value playlist = json::parse(details);
  std::vector<PlaylistMember> members;
  for (const json::value& member : playlist.at("members").as_array()) {
    const auto time = [&member](std::string_view key) -> std::optional<MediaTime> {
      const json::value* const value = member.as_object().if_contains(key);
      if (value == nullptr) return std::nullopt;
      return MediaTime(value->to_number<std::int64_t>());
    };
    members.push_back({parse_id(member.at("clip").as_string()).value_or(LastingId{}),
                       {time("start_us"), time("end_us")}});
  }
  return members;
}

std::vector<std::optional<PlayedMember>> find_members(storage::Catalog& catalog,
                                                      std::string_view details) {
  std::vector<std::optional<PlayedMember>> members;
  std::optional<bool> has_pictures;
  for (const PlaylistMember& member : read_members(details)) {
    std::optional<PlayedMember>& played = members.emplace_back(find_member(catalog, member));
    if (!played) continue;
    const bool is_video = has_picture(played->clip);
    has_pictures = has_pictures.value_or(is_video);
    if (has_pictures != is_video) played.reset();
  }
  return members;
}

NewClip make_playlist(storage::Catalog& catalog, const PlaylistRequest& request) {
  check_new_clip_name(request.name);
  require_usage(!request.members.empty() && request.members.size() <= kMaxMembers,
                fmt::format("a playlist has from 1 to {} members", kMaxMembers));
  json::array members;
  std::optional<bool> has_pictures;
  for (const auto& [name, excerpt] : request.members) {
    const auto clip = manifest_of(catalog, catalog.find(name));
    if (!clip) throw InputError(fmt::format("there is no clip named {:?}", name));
    require_usage(!is_playlist(clip->details),
                  fmt::format("{:?} is a playlist, and only clips can be members of one", name));
    require_usage(std::exchange(has_pictures, has_picture(*clip)) != !has_picture(*clip),
                  fmt::format("a playlist cannot mix videos with audio alone, as at {:?}", name));
    const LastingExcerpt part = to_lasting(excerpt, *clip);
    json::object member{{"clip", print_id(read_lasting(*clip).id)}};
    if (part.start) member["start_us"] = part.start->count();
    if (part.end) member["end_us"] = part.end->count();
    members.push_back(std::move(member));
  }

  const auto earlier = manifest_of(catalog, catalog.find(request.name));
  const media::Description old =
      earlier ? parse_description(earlier->details) : media::Description();
  const json::object details{
      {"title", checked_title(request.title.value_or(old.title))},
      {"description", checked_description(request.description.value_or(old.text))},
      {"members", std::move(members)}};
  return {.name = request.name, .replaces = true, .details = json::serialize(details)};
}

}  // namespace stripecast::server
