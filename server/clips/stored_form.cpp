#include "server/clips/stored_form.hpp"

#include <fcntl.h>
#include <fmt/format.h>

#include <boost/json/parse.hpp>
#include <boost/json/serialize.hpp>
#include <iterator>

#include "media/adaptive/track_names.hpp"
#include "server/clips/clip_name.hpp"
#include "storage/io/file.hpp"
#include "support/text.hpp"

namespace stripecast::server {
namespace {

namespace json = boost::json;

template <typename File>
NewBlob blob_of_file(std::string role, std::string annotation, const File& file) {
  return {std::move(role), std::move(annotation), file.size(),
          [&file, offset = std::uint64_t{0}](std::span<std::byte> bytes) mutable {
            file.read(offset, bytes);
            offset += bytes.size();
          }};
}

void describe_label(const media::TrackLabel& label, json::object& track) {
  if (!label.title.empty()) track["title"] = label.title;
  if (label.role != media::TrackRole::kMain) track["role"] = name_of(label.role);
}

std::string optional_text(const json::value& object, std::string_view key) {
  const json::value* const value = object.as_object().if_contains(key);
  return value != nullptr ? std::string(value->as_string()) : std::string();
}

json::array describe_tracks(const media::Mp4Outline& outline) {
  json::array tracks;
  for (const media::Track& track : outline.tracks) {
    json::object entry{{"kind", is_video(track.codec) ? "video" : "audio"},
                       {"codec", name_of(track.codec)}};
    if (is_video(track.codec)) {
      entry.insert({{"width", track.width}, {"height", track.height}});
    } else {
      entry.insert({{"sample_rate", track.sample_rate}, {"channels", track.channels}});
    }
    if (!track.language.empty()) entry["language"] = track.language;
    describe_label(track.label, entry);
    if (const auto channels = media::caption_channels(track.captions); !channels.empty())
      entry["captions"] = json::array(channels.begin(), channels.end());
    tracks.push_back(std::move(entry));
  }
  return tracks;
}

}  // namespace

std::string mp4_role(std::size_t rendition) { return fmt::format("mp4/{}", rendition); }
std::string index_role(std::size_t rendition) { return fmt::format("index/{}", rendition); }

std::string head_role(std::size_t rendition) { return fmt::format("head/{}", rendition); }
std::string subtitles_role(std::size_t number) { return fmt::format("subtitles/{}", number); }

Mp4File::Mp4File(const storage::Manifest& clip, const storage::Blob& stored) : body(stored) {
  const auto [kind, number] = split_once(stored.role, '/');
  if (kind == "mp4") head = clip.find_blob(head_role(parse_number<std::size_t>(number).value()));
  if (head != nullptr)
    replaced_bytes = json::parse(head->annotation.text()).at("replaces").to_number<std::uint64_t>();
}

media::Versions versions_of(const storage::Manifest& clip) {
  const json::value details = json::parse(clip.details);
  const auto version = [&](std::string_view key) {
    const std::string edited = optional_text(details, key);
    return edited.empty() ? fmt::format("{:x}", static_cast<std::int64_t>(clip.id)) : edited;
  };
  return {version("media_version"), version("text_version")};
}

bool is_playlist(std::string_view details) {
  return json::parse(details).as_object().contains("members");
}

media::MediaTime duration_in(std::string_view details) {
  return media::MediaTime(json::parse(details).at("duration_us").to_number<std::int64_t>());
}

media::MediaTime trimmed_time(std::string_view details) {
  const json::value clip = json::parse(details);
  const json::value* const trimmed = clip.as_object().if_contains("trimmed_us");
  return media::MediaTime(trimmed != nullptr ? trimmed->to_number<std::int64_t>() : 0);
}

json::object describe(const media::SubtitleTrack& track) {
  json::object description{{"language", track.language}, {"forced", track.is_forced}};
  describe_label(track.label, description);
  if (track.is_default) description["default"] = true;
  return description;
}

media::SubtitleTrack parse_subtitle_track(std::string_view annotation) {
  const json::value track = json::parse(annotation);
  return {std::string(track.at("language").as_string()),
          track.at("forced").as_bool(),
          {optional_text(track, "title"), media::to_role(optional_text(track, "role"))},
          track.as_object().contains("default")};
}

media::Description parse_description(std::string_view details) {
  const json::value clip = json::parse(details);
  media::Description description{optional_text(clip, "title"), optional_text(clip, "description")};
  if (const json::value* const chapters = clip.as_object().if_contains("chapters")) {
    for (const json::value& chapter : chapters->as_array())
      description.chapters.push_back(
          {media::from_seconds(chapter.at("start_s").to_number<double>()),
           optional_text(chapter, "title")});
  }
  return description;
}

NewBlob blob_of(std::string role, std::string annotation, std::string text) {
  const std::size_t size = text.size();
  return {std::move(role), std::move(annotation), size,
          [text = std::move(text), offset = std::size_t{0}](std::span<std::byte> bytes) mutable {
            offset += text.copy(reinterpret_cast<char*>(bytes.data()), bytes.size(), offset);
          }};
}

std::array<NewBlob, 2> blobs_of(const media::IngestedRendition& rendition, std::size_t number) {
  return {blob_of_file(mp4_role(number), print_outline(rendition.outline), rendition.mp4),
          blob_of_file(index_role(number), {}, rendition.index)};
}

json::object describe(const ClipContents& contents) {
  json::array renditions;
  for (const auto& [outline, bytes] : contents.renditions)
    renditions.push_back(json::object{{"bytes", bytes}, {"tracks", describe_tracks(*outline)}});
  json::array subtitles;
  for (const media::SubtitleTrack& track : contents.subtitles) subtitles.push_back(describe(track));
  json::array chapters;
  for (const auto& [start, title] : contents.description.chapters)
    chapters.push_back({{"start_s", media::to_seconds(start)}, {"title", title}});
  const auto& [main, bytes] = contents.renditions.front();
  return {{"duration_us", main->duration.count()},    {"bytes", bytes},
          {"tracks", describe_tracks(*main)},         {"renditions", std::move(renditions)},
          {"subtitles", std::move(subtitles)},        {"title", contents.description.title},
          {"description", contents.description.text}, {"chapters", std::move(chapters)},
          {"has_poster", contents.has_poster}};
}

NewClip to_stored_form(const media::IngestedClip& ingested, std::string name,
                       const SourceFingerprints& source) {
  NewClip clip{.name = std::move(name)};
  ClipContents contents{.description = ingested.description,
                        .has_poster = !ingested.poster.empty()};
  for (const media::IngestedRendition& rendition : ingested.renditions) {
    std::ranges::move(blobs_of(rendition, contents.renditions.size()),
                      std::back_inserter(clip.blobs));
    contents.renditions.emplace_back(&rendition.outline, rendition.mp4.size());
  }
  for (const auto& [track, cues, had_styles] : ingested.subtitles) {
    clip.blobs.push_back(blob_of(subtitles_role(contents.subtitles.size()),
                                 json::serialize(describe(track)), print_webvtt(cues)));
    contents.subtitles.push_back(track);
  }
  if (contents.has_poster) clip.blobs.push_back(blob_of(kPosterRole, {}, ingested.poster));

  json::object details = describe(contents);
  details["source_fingerprint"] = source.video;
  details["sidecars"] = json::value_from(source.sidecars.value());
  clip.details = json::serialize(details);
  return clip;
}

SourceFingerprints source_of(std::string_view details) {
  const json::value clip = json::parse(details);
  SourceFingerprints source{optional_text(clip, "source_fingerprint")};
  if (const json::value* const sidecars = clip.as_object().if_contains("sidecars"))
    source.sidecars = json::value_to<SourceFingerprints::ByName>(*sidecars);
  return source;
}

void add_original(NewClip& clip, const std::filesystem::path& file) {
  const auto source = std::make_shared<storage::File>(file, O_RDONLY);
  const json::object original{{"name", to_clip_name(file.filename().native())},
                              {"bytes", source->size()}};
  clip.blobs.push_back({kOriginalRole, json::serialize(original), source->size(),
                        [source, offset = std::uint64_t{0}](std::span<std::byte> bytes) mutable {
                          const std::string read = source->read(offset, bytes.size());
                          if (read.size() < bytes.size())
                            throw InputError("it has become shorter meanwhile");
                          std::ranges::copy(std::as_bytes(std::span(read)), bytes.begin());
                          offset += bytes.size();
                        }});
  json::value details = json::parse(clip.details);
  details.as_object()["original"] = original;
  clip.details = json::serialize(details);
}

}  // namespace stripecast::server
