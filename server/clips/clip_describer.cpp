#include "server/clips/clip_describer.hpp"

#include <algorithm>
#include <array>
#include <boost/json.hpp>

#include "server/clips/playlist.hpp"
#include "server/clips/stored_form.hpp"
#include "support/unicode.hpp"

namespace stripecast::server {

namespace json = boost::json;

json::object ClipDescriber::describe(const storage::ClipEntry& clip) {
  json::object description =
      is_playlist(clip.details) ? describe_playlist(clip) : describe_video(clip);
  const LastingId id = read_lasting(clip.details, clip.id).id;
  const ViewCount count = counts_.read(id);
  description["id"] = print_id(id);
  description["views"] = count.views;
  description["watched_s"] = media::to_seconds(count.watched);
  return description;
}

json::object ClipDescriber::describe_playlist(const storage::ClipEntry& playlist) {
  if (!catalog_) catalog_.emplace(open_catalog_());
  const auto seconds = [](std::optional<media::MediaTime> time) {
    return time ? json::value(media::to_seconds(*time)) : json::value();
  };
  json::array members;
  media::MediaTime length{};
  for (const std::optional<PlayedMember>& played : find_members(*catalog_, playlist.details)) {
    const PlayedMember shown = played.value_or(PlayedMember());
    const bool is_named = played && to_nfc(shown.clip.name).starts_with(scope_);
    members.push_back({{"clip", is_named ? json::value(shown.clip.name) : json::value()},
                       {"removed", !played},
                       {"start_s", seconds(shown.excerpt.start)},
                       {"end_s", seconds(shown.excerpt.end)},
                       {"duration_s", seconds(shown.length)}});
    length += shown.length;
  }
  const media::Description description = parse_description(playlist.details);
  return {{"name", playlist.name},
          {"title", description.title},
          {"description", description.text},
          {"duration_s", seconds(length)},
          {"members", std::move(members)}};
}

json::object describe_video(const storage::ClipEntry& clip) {
  constexpr auto kInternal =
      std::to_array<std::string_view>({"media_version", "text_version", "sidecars", "trimmed_us"});
  json::object description{{"name", clip.name}};
  for (const json::value details = json::parse(without_lasting(clip.details));
       const auto& [key, value] : details.as_object()) {
    if (key == "duration_us") {
      description["duration_s"] = media::to_seconds(media::MediaTime(value.as_int64()));
    } else if (std::ranges::count(kInternal, std::string_view(key)) == 0) {
      description[key] = value;
    }
  }
  description["trimmed_s"] = media::to_seconds(trimmed_time(clip.details));
  description.emplace("original", nullptr);
  // A clip from an earlier release lacks these.
  description.insert(
      {{"title", ""}, {"description", ""}, {"chapters", json::array()}, {"has_poster", false}});
  return description;
}

}  // namespace stripecast::server
