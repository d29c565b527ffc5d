#include "server/clips/stored_form.hpp"

#include <fmt/format.h>

#include <boost/json/parse.hpp>
#include <boost/json/serialize.hpp>

namespace stripecast::server {
namespace {

namespace json = boost::json;

NewBlob blob_of(std::string role, std::string annotation, const media::ScratchFile& file) {
  return {std::move(role), std::move(annotation), file.size(),
          [&file, offset = std::uint64_t{0}](std::span<std::byte> bytes) mutable {
            file.read(offset, bytes);
            offset += bytes.size();
          }};
}

NewBlob blob_of(std::string role, std::string annotation, std::string text) {
  const std::size_t size = text.size();
  return {std::move(role), std::move(annotation), size,
          [text = std::move(text), offset = std::size_t{0}](std::span<std::byte> bytes) mutable {
            offset += text.copy(reinterpret_cast<char*>(bytes.data()), bytes.size(), offset);
          }};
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
    tracks.push_back(std::move(entry));
  }
  return tracks;
}

}  // namespace

std::string mp4_role(std::size_t rendition) { return fmt::format("mp4/{}", rendition); }
std::string index_role(std::size_t rendition) { return fmt::format("index/{}", rendition); }

std::string subtitles_role(std::size_t number) { return fmt::format("subtitles/{}", number); }

media::SubtitleTrack parse_subtitle_track(std::string_view annotation) {
  const json::value track = json::parse(annotation);
  return {std::string(track.at("language").as_string()), track.at("forced").as_bool()};
}

NewClip to_stored_form(const media::IngestedClip& ingested, std::string name,
                       const std::string& fingerprint) {
  NewClip clip{.name = std::move(name)};
  json::array renditions;
  for (std::size_t number = 0; const media::IngestedRendition& rendition : ingested.renditions) {
    clip.blobs.push_back(
        blob_of(mp4_role(number), print_outline(rendition.outline), rendition.mp4));
    clip.blobs.push_back(blob_of(index_role(number), {}, rendition.index));
    ++number;
    renditions.push_back(json::object{{"bytes", rendition.mp4.size()},
                                      {"tracks", describe_tracks(rendition.outline)}});
  }
  json::array subtitles;
  for (const auto& [track, cues] : ingested.subtitles) {
    const json::object description{{"language", track.language}, {"forced", track.is_forced}};
    clip.blobs.push_back(blob_of(subtitles_role(subtitles.size()), json::serialize(description),
                                 print_webvtt(cues)));
    subtitles.push_back(description);
  }
  const media::IngestedRendition& main = ingested.renditions.front();
  clip.details = json::serialize(json::object{{"duration_us", main.outline.duration.count()},
                                              {"bytes", main.mp4.size()},
                                              {"tracks", describe_tracks(main.outline)},
                                              {"renditions", std::move(renditions)},
                                              {"subtitles", std::move(subtitles)},
                                              {"source_fingerprint", fingerprint}});
  return clip;
}

json::object describe_clip(const storage::ClipEntry& clip) {
  json::object description{{"name", clip.name}};
  for (const json::value details = json::parse(clip.details);
       const auto& [key, value] : details.as_object()) {
    if (key == "duration_us") {
      description["duration_s"] = media::to_seconds(media::MediaTime(value.as_int64()));
    } else {
      description[key] = value;
    }
  }
  return description;
}

}  // namespace stripecast::server
