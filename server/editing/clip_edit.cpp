#include "server/editing/clip_edit.hpp"

#include <fmt/format.h>

#include "server/clips/json_fields.hpp"
#include "support/encoding.hpp"
#include "support/error.hpp"
#include "support/language.hpp"
#include "support/quantity.hpp"
#include "support/text.hpp"

namespace stripecast::server {
namespace {

namespace json = boost::json;

std::string bytes_in(const JsonFields& file) {
  const auto encoded = file.text("base64");
  const auto bytes = encoded ? from_base64(*encoded) : file.text("text");
  require_usage(bytes && !bytes->empty(),
                R"(a file needs its bytes, in valid "base64" or as "text")");
  return *bytes;
}

// A number may also be given as text.
std::string word_in(const json::value& value) {
  return value.is_string() ? std::string(value.get_string()) : json::serialize(value);
}

std::vector<std::uint32_t> heights_in(const JsonFields& fields, std::string_view name) {
  std::vector<std::uint32_t> heights;
  for (const json::value& each : fields.list(name)) {
    const auto ladder = parse_ladder(word_in(each));
    require_usage(ladder.has_value(),
                  fmt::format("{:?} must be a list of heights such as [720, 360]", name));
    heights.insert(heights.end(), ladder->begin(), ladder->end());
  }
  return heights;
}

std::vector<media::Chapter> chapters_in(const JsonFields& fields) {
  if (fields.find("chapters")->is_string()) return parse_chapters(*fields.text("chapters"));
  std::vector<media::Chapter> chapters;
  for (const json::value& each : fields.list("chapters")) {
    const JsonFields chapter(each, "a chapter", {"start_s", "title"});
    require_usage(chapter.time("start_s") && chapter.text("title"),
                  R"(a chapter needs "start_s" and "title")");
    chapters.push_back({*chapter.time("start_s"), *chapter.text("title")});
  }
  return chapters;
}

}  // namespace

bool ClipEdit::changes_contents() const {
  return title || description || chapters || poster || poster_time || !subtitles.empty() ||
         !removed_subtitles.empty() || !renditions.empty() || needs_compatible_rendition ||
         !dropped_renditions.empty() || trim;
}

ClipEdit parse_edit(const json::value& body) {
  const JsonFields fields(body, "an edit",
                          {"name", "title", "description", "chapters", "poster", "subtitles",
                           "remove_subtitles", "renditions", "drop_renditions", "trim"});
  ClipEdit edit{.name = fields.text("name"),
                .title = fields.text("title"),
                .description = fields.text("description"),
                .renditions = heights_in(fields, "renditions"),
                .dropped_renditions = heights_in(fields, "drop_renditions")};
  if (fields.find("chapters") != nullptr) edit.chapters = chapters_in(fields);
  if (const json::value* const poster = fields.find("poster")) {
    if (poster->is_object()) {
      edit.poster = bytes_in(JsonFields(*poster, "a poster", {"base64"}));
    } else if (edit.poster_time = fields.time("poster"); !edit.poster_time) {
      edit.poster.emplace();
    }
  }
  for (const json::value& each : fields.list("subtitles")) {
    const JsonFields file(each, "a subtitle file", {"filename", "language", "text", "base64"});
    edit.subtitles.push_back({name_subtitles(file.text("filename").value_or("subtitles"),
                                             file.text("language").value_or("")),
                              bytes_in(file)});
  }
  for (const json::value& each : fields.list("remove_subtitles"))
    edit.removed_subtitles.push_back(word_in(each));
  if (const json::value* const trim = fields.find("trim")) {
    const JsonFields times(*trim, "a trim", {"start_s", "end_s"});
    edit.trim = {times.time("start_s"), times.time("end_s")};
  }
  require_usage(edit.name || edit.changes_contents(), "the edit has nothing to change");
  return edit;
}

std::vector<media::Chapter> parse_chapters(std::string_view text) {
  std::vector<media::Chapter> chapters;
  for (const std::string_view line : split(text, '\n')) {
    const std::size_t gap = std::min(line.size(), line.find_first_of(" \t"));
    const auto start = parse_clock_time(line.substr(0, gap));
    std::string_view title = trim(line.substr(gap));
    if (title.starts_with("- ")) title.remove_prefix(2);
    require_usage(start && !title.empty(),
                  fmt::format(R"({:?} is no chapter such as "1:30 Lenses")", line));
    chapters.push_back({*start, std::string(title)});
  }
  return chapters;
}

std::optional<std::vector<std::uint32_t>> parse_ladder(std::string_view text) {
  std::vector<std::uint32_t> heights;
  for (std::string_view part : split(text, ',')) {
    if (part.ends_with('p')) part.remove_suffix(1);
    const std::uint32_t height = parse_number<std::uint32_t>(part).value_or(0);
    if (height < 16 || height > 8640 || height % 2 != 0) return std::nullopt;
    heights.push_back(height);
  }
  return heights.empty() ? std::nullopt : std::optional(heights);
}

media::SubtitleFile name_subtitles(const std::filesystem::path& file, std::string_view language) {
  media::SubtitleFile named{file, media::guess_subtitle_track(file)};
  if (language.empty()) return named;
  named.track.language = language_tag(language);
  require_usage(!named.track.language.empty(),
                fmt::format("{:?} is no language such as fr or pt-BR", language));
  return named;
}

}  // namespace stripecast::server
