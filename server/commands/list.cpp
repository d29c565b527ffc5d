#include <fmt/format.h>

#include <boost/json.hpp>

#include "server/clips/clip_describer.hpp"
#include "server/clips/stored_form.hpp"
#include "server/commands/commands.hpp"
#include "server/control/library_client.hpp"
#include "support/json_text.hpp"
#include "support/quantity.hpp"

namespace stripecast::server {
namespace {

namespace json = boost::json;

std::string print_tracks(const json::array& tracks) {
  std::vector<std::string> words;
  for (const json::value& value : tracks) {
    const json::object& track = value.as_object();
    std::string word(track.at("codec").as_string());
    if (track.contains("width")) {
      word += fmt::format(" {}x{}", track.at("width").as_int64(), track.at("height").as_int64());
    }
    if (const auto* language = track.if_contains("language")) {
      word += fmt::format(" ({})", language->as_string().c_str());
    }
    words.push_back(std::move(word));
  }
  return fmt::format("{}", fmt::join(words, ", "));
}

std::string print_contents(const json::value& clip) {
  std::string text = print_tracks(clip.at("tracks").as_array());
  const json::array& renditions = clip.at("renditions").as_array();
  for (const json::value& rendition : std::span(renditions).subspan(1)) {
    const json::value& first = rendition.at("tracks").at(0);
    if (first.at("kind") == "video") text += "; also " + print_tracks(json::array(1, first));
  }
  for (const char* lead = "; subtitles ";
       const json::value& track : clip.at("subtitles").as_array()) {
    const std::string_view language = track.at("language").as_string();
    text += fmt::format("{}{}", std::exchange(lead, ", "), language.empty() ? "und" : language);
  }
  return text;
}

void print_table(const json::array& clips) {
  constexpr std::size_t kWidestNameColumn = 60;
  std::size_t width = std::string_view("NAME").size();
  for (const json::value& clip : clips) {
    width = std::clamp(clip.at("name").as_string().size(), width, kWidestNameColumn);
  }
  const auto print_row = [width](std::string_view name, std::string_view duration,
                                 std::string_view size, std::string_view views,
                                 std::string_view watched, std::string_view tracks) {
    fmt::print("{:{}}  {:>8}  {:>10}  {:>6}  {:>9}  {}\n", name, width, duration, size, views,
               watched, tracks);
  };
  if (!clips.empty()) print_row("NAME", "DURATION", "SIZE", "VIEWS", "WATCHED", "TRACKS");
  for (const json::value& clip : clips) {
    const json::value* const members = clip.as_object().if_contains("members");
    print_row(clip.at("name").as_string(), print_clock_time(clip.at("duration_s").as_double()),
              members != nullptr ? "" : print_size(clip.at("bytes").to_number<std::uint64_t>()),
              json::serialize(clip.at("views")), print_clock_time(clip.at("watched_s").as_double()),
              members != nullptr
                  ? "playlist of " + print_count(members->as_array().size(), "member")
                  : print_contents(clip));
  }
}

std::string print_member(const json::value& member) {
  if (member.at("removed").as_bool()) return "(removed)";
  const auto time = [&member](std::string_view key) {
    return member.at(key).is_null() ? "" : fmt::format("{}", member.at(key).as_double());
  };
  const std::string part = fmt::format("@{}-{}", time("start_s"), time("end_s"));
  return std::string(member.at("clip").as_string()) + (part == "@-" ? "" : part);
}

class Lister {
 public:
  explicit Lister(const std::filesystem::path& library)
      : client_(connect_to_library(library, LibraryUse::kReadCatalog)),
        describer_(library, [this] { return client_->catalog(); }) {
    client_->refresh();
  }

  json::array list(storage::ListOf kind) {
    json::array all;
    for (const storage::ClipEntry& clip : client_->catalog().list("", INT64_MAX, "", kind))
      all.push_back(describer_.describe(clip));
    return all;
  }

 private:
  std::unique_ptr<LibraryClient> client_;
  ClipDescriber describer_;
};

}  // namespace

void list_clips(const std::filesystem::path& library, bool as_json) {
  Lister lister(library);
  if (!as_json) return print_table(lister.list(storage::ListOf::kAll));
  fmt::print("{}",
             print_json(json::object{{"clips", lister.list(storage::ListOf::kVideos)},
                                     {"playlists", lister.list(storage::ListOf::kPlaylists)}}));
}

void list_playlists(const std::filesystem::path& library, bool as_json) {
  const json::array playlists = Lister(library).list(storage::ListOf::kPlaylists);
  if (as_json) return fmt::print("{}", print_json(json::object{{"playlists", playlists}}));
  for (const json::value& playlist : playlists) {
    fmt::print("{} ({})\n", std::string_view(playlist.at("name").as_string()),
               print_clock_time(playlist.at("duration_s").as_double()));
    for (const json::value& member : playlist.at("members").as_array())
      fmt::print("  {}\n", print_member(member));
  }
}

}  // namespace stripecast::server
