#include <fmt/format.h>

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
                                 std::string_view size, std::string_view tracks) {
    fmt::print("{:{}}  {:>8}  {:>10}  {}\n", name, width, duration, size, tracks);
  };
  if (!clips.empty()) print_row("NAME", "DURATION", "SIZE", "TRACKS");
  for (const json::value& clip : clips) {
    print_row(clip.at("name").as_string(), print_clock_time(clip.at("duration_s").as_double()),
              print_size(clip.at("bytes").to_number<std::uint64_t>()), print_contents(clip));
  }
}

std::vector<storage::ClipEntry> read_clips(const std::filesystem::path& library) {
  const std::unique_ptr<LibraryClient> client =
      connect_to_library(library, LibraryUse::kReadCatalog);
  client->refresh();
  return client->catalog().list("", INT64_MAX);
}

}  // namespace

void list_clips(const std::filesystem::path& library, bool as_json) {
  json::array clips;
  for (const storage::ClipEntry& clip : read_clips(library)) {
    clips.push_back(describe_clip(clip));
  }
  if (as_json) {
    fmt::print("{}", print_json(json::object{{"clips", std::move(clips)}}));
  } else {
    print_table(clips);
  }
}

}  // namespace stripecast::server
