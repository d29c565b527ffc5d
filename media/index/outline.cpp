#include "media/index/outline.hpp"

#include <boost/json.hpp>

#include "support/encoding.hpp"
#include "support/error.hpp"

namespace stripecast::media {
namespace {

namespace json = boost::json;

template <typename Number>
Number number(const json::value& object, std::string_view key) {
  return object.at(key).to_number<Number>();
}

std::string bytes(const json::value& object, std::string_view key) {
  return from_base64(object.at(key).as_string()).value();
}

// Long lists are stored as one flat array, a row after a row, which parses far faster.
template <std::size_t Columns>
std::vector<std::array<std::int64_t, Columns>> parse_rows(const json::value& table) {
  const json::array& cells = table.as_array();
  std::vector<std::array<std::int64_t, Columns>> rows(cells.size() / Columns);
  for (std::size_t cell = 0; cell < rows.size() * Columns; ++cell) {
    rows[cell / Columns][cell % Columns] = cells[cell].as_int64();
  }
  return rows;
}

template <typename... Cells>
void print_row(json::array& table, Cells... cells) {
  (table.emplace_back(cells), ...);
}

json::value print_track(const Track& track) {
  json::array positions;
  for (const TrackPosition& position : track.positions)
    print_row(positions, position.time, position.samples, position.bytes);
  json::object object{{"codec", name_of(track.codec)},
                      {"timescale", track.timescale},
                      {"config", to_base64(track.config)},
                      {"width", track.width},
                      {"height", track.height},
                      {"sample_rate", track.sample_rate},
                      {"channels", track.channels},
                      {"language", track.language},
                      {"hdr", track.is_hdr},
                      {"sample_description", to_base64(track.sample_description)},
                      {"geometry", to_base64(track.geometry)},
                      {"cuts", std::move(positions)}};
  if (!track.label.title.empty()) object["title"] = track.label.title;
  if (track.label.role != TrackRole::kMain) object["role"] = name_of(track.label.role);
  if (track.converted_as) object["converted_as"] = *track.converted_as;
  if (track.captions != 0) object["captions"] = track.captions;
  if (track.is_interlaced) object["interlaced"] = true;
  if (track.has_open_gops) object["open_gops"] = true;
  if (track.lacks_colour_tags) object["untagged"] = true;
  return object;
}

Track parse_track(const json::value& value) {
  const auto* const name =
      std::ranges::find(kCodecNames, std::string_view(value.at("codec").as_string()));
  if (name == kCodecNames.end()) throw InputError("unknown codec");
  Track track{.codec = static_cast<Codec>(name - kCodecNames.begin()),
              .timescale = number<std::uint32_t>(value, "timescale"),
              .config = bytes(value, "config"),
              .width = number<std::uint32_t>(value, "width"),
              .height = number<std::uint32_t>(value, "height"),
              .sample_rate = number<std::uint32_t>(value, "sample_rate"),
              .channels = number<std::uint32_t>(value, "channels"),
              .language = std::string(value.at("language").as_string()),
              .is_hdr = value.at("hdr").as_bool(),
              .sample_description = bytes(value, "sample_description"),
              .geometry = bytes(value, "geometry")};
  for (const auto& [time, samples, size] : parse_rows<3>(value.at("cuts"))) {
    track.positions.push_back(
        {time, static_cast<std::uint64_t>(samples), static_cast<std::uint64_t>(size)});
  }
  const auto has = [&value](std::string_view key) { return value.as_object().contains(key); };
  if (has("title")) track.label.title = value.at("title").as_string();
  if (has("role")) track.label.role = to_role(value.at("role").as_string());
  if (has("converted_as")) track.converted_as = number<std::uint32_t>(value, "converted_as");
  if (has("captions")) track.captions = number<std::uint32_t>(value, "captions");
  track.is_interlaced = has("interlaced");
  track.has_open_gops = has("open_gops");
  track.lacks_colour_tags = has("untagged");
  if (track.timescale == 0) throw InputError("no timescale");
  return track;
}

}  // namespace

const EntryPoint& Mp4Outline::entry_point_at(MediaTime time) const {
  const auto next = std::ranges::upper_bound(entry_points, time, {}, &EntryPoint::time);
  return next == entry_points.begin() ? *next : *std::prev(next);
}

std::string print_outline(const Mp4Outline& outline) {
  json::array tracks;
  for (const Track& track : outline.tracks) tracks.push_back(print_track(track));
  json::array marks;
  for (const auto& mark : outline.timeline.marks())
    print_row(marks, mark.offset, mark.time.count());
  json::array entry_points;
  for (const EntryPoint& point : outline.entry_points) {
    print_row(entry_points, point.time.count(), point.sample, point.bytes);
  }
  return json::serialize(
      json::object{{"tracks", std::move(tracks)},
                   {"duration_us", outline.duration.count()},
                   {"samples", outline.samples},
                   {"timeline", std::move(marks)},
                   {"entry_points", std::move(entry_points)},
                   {"entry_point_span_us", outline.entry_point_span.count()},
                   {"first_decoding_time_us", outline.first_decoding_time.count()}});
}

Mp4Outline parse_outline(std::string_view text) try {
  const json::value value = json::parse(text);
  Mp4Outline outline{
      .duration = MediaTime(number<std::int64_t>(value, "duration_us")),
      .samples = number<std::uint64_t>(value, "samples"),
      .entry_point_span = MediaTime(number<std::int64_t>(value, "entry_point_span_us")),
      .first_decoding_time = MediaTime(number<std::int64_t>(value, "first_decoding_time_us"))};
  for (const json::value& track : value.at("tracks").as_array()) {
    outline.tracks.push_back(parse_track(track));
  }
  std::vector<Timeline::Mark> marks;
  for (const auto& [offset, time] : parse_rows<2>(value.at("timeline"))) {
    marks.push_back({static_cast<std::uint64_t>(offset), MediaTime(time)});
  }
  outline.timeline = Timeline(std::move(marks));
  for (const auto& [time, sample, size] : parse_rows<3>(value.at("entry_points"))) {
    outline.entry_points.push_back(
        {MediaTime(time), static_cast<std::uint64_t>(sample), static_cast<std::uint64_t>(size)});
  }
  const auto lacks_cuts = [&](const Track& track) {
    return track.positions.size() != outline.entry_points.size() + 1;
  };
  if (outline.tracks.empty() || outline.entry_points.empty() ||
      std::ranges::any_of(outline.tracks, lacks_cuts)) {
    throw InputError("parts are missing");
  }
  return outline;
} catch (const std::exception& error) {
  throw InputError(std::string("a clip's outline is damaged: ") + error.what());
}

}  // namespace stripecast::media
