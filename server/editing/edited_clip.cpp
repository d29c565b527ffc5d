#include "server/editing/edited_clip.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <boost/json.hpp>
#include <ranges>
#include <set>

#include "media/codecs/video_traits.hpp"
#include "media/convert/thumbnail.hpp"
#include "media/ingest/ladder.hpp"
#include "media/subtitles/subtitle_parser.hpp"
#include "media/tracks/limits.hpp"
#include "server/clips/checked_text.hpp"
#include "server/clips/lasting_excerpt.hpp"
#include "storage/format/library_settings.hpp"
#include "support/error.hpp"
#include "support/language.hpp"
#include "support/text.hpp"

namespace stripecast::server {

using media::MediaTime;

EditedClip::EditedClip(StoredClip clip, const ClipEdit& edit, media::IngestOptions options)
    : clip_(std::move(clip)),
      options_(std::move(options)),
      name_(edit.name),
      sidecars_(edit.sidecars) {
  require_usage(
      !is_playlist(clip_.manifest.details),
      "it is a playlist, of which an edit changes only the name; set it anew for the rest");
  while (const auto* const blob = clip_.manifest.find_blob(subtitles_role(subtitles_.size())))
    subtitles_.push_back({.stored = blob, .track = parse_subtitle_track(blob->annotation.text())});

  const media::Description before = description_;
  set_description(edit);
  remove_subtitles(edit.removed_subtitles);
  for (const NewSubtitles& file : edit.subtitles)
    take_file(file.file.path.filename().native(),
              [&] { put_subtitles(file, sidecars_.has_value()); });
  if (edit.poster) take_file("the poster", [&] { set_poster(*edit.poster); });
  if (edit.poster_time) set_poster(renditions_.picture_at(*edit.poster_time));
  for (const std::uint32_t side : edit.dropped_renditions) renditions_.drop(side);
  if (edit.trim) trim(*edit.trim);
  renditions_.add(edit.renditions, edit.needs_compatible_rendition, description_);
  if (description_ == before) return;
  renditions_.retag(description_);
  has_changed_ = true;
}

std::optional<NewClip> EditedClip::stored_form() const {
  if (!has_changed_ && !renditions_.has_changed()) return std::nullopt;
  const storage::Manifest& manifest = clip_.manifest;
  NewClip clip{.name = name_.value_or(""),
               .base = EditBase{manifest.id, versions_of(manifest).text}};
  ClipContents contents{.description = description_,
                        .has_poster = poster_.stored != nullptr || !poster_.bytes.empty()};
  renditions_.describe(contents, clip.blobs);
  const auto attach = [&clip](const Attachment& each, std::string role, std::string annotation) {
    clip.blobs.push_back(each.stored != nullptr
                             ? kept_blob(*each.stored, std::move(role))
                             : blob_of(std::move(role), std::move(annotation), each.bytes));
  };
  for (const Attachment& each : subtitles_) {
    attach(each, subtitles_role(contents.subtitles.size()),
           boost::json::serialize(describe(each.track)));
    contents.subtitles.push_back(each.track);
  }
  if (contents.has_poster) attach(poster_, kPosterRole, "");
  if (const storage::Blob* const original = manifest.find_blob(kOriginalRole))
    clip.blobs.push_back(kept_blob(*original, kOriginalRole));

  boost::json::object details = boost::json::parse(manifest.details).as_object();
  for (const auto& [key, value] : describe(contents)) details[key] = value;
  const std::string version = fmt::format("{:x}", storage::random_number());
  details["text_version"] = version;
  if (renditions_.has_changed()) details["media_version"] = version;
  if (trimmed_ > MediaTime()) details["trimmed_us"] = trimmed_.count();
  if (sidecars_) details["sidecars"] = boost::json::value_from(*sidecars_);
  clip.details = boost::json::serialize(details);
  return clip;
}

void EditedClip::set_description(const ClipEdit& edit) {
  if (edit.title) description_.title = checked_title(*edit.title);
  if (edit.description) description_.text = checked_description(*edit.description);
  if (!edit.chapters) return;
  require_usage(edit.chapters->size() <= media::kMaxChapters,
                fmt::format("a clip can have at most {} chapters", media::kMaxChapters));
  std::vector<media::Chapter>& chapters = description_.chapters = *edit.chapters;
  std::ranges::stable_sort(chapters, {}, &media::Chapter::start);
  const MediaTime duration = renditions_.main().duration;
  for (MediaTime last = MediaTime::min(); auto& [start, title] : chapters) {
    title = checked_title(title);
    require_usage(!title.empty(), "a chapter needs a title");
    require_usage(start < duration,
                  fmt::format("the chapter {:?} starts after the clip's end, at {:.3f} s", title,
                              media::to_seconds(duration)));
    require_usage(std::exchange(last, start) != start,
                  fmt::format("the chapter {:?} starts together with another", title));
  }
}

void EditedClip::remove_subtitles(const std::vector<std::string>& choices) {
  std::set<std::size_t, std::greater<>> numbers;
  for (const std::string& choice : choices) {
    const std::string language = choice == "und" ? "" : language_tag(choice);
    std::vector<std::size_t> matches;
    for (std::size_t number = 0; number < subtitles_.size(); ++number) {
      if (choice == std::to_string(number) ||
          (subtitles_[number].track.language == language && (choice == "und" || !language.empty())))
        matches.push_back(number);
    }
    require_usage(!matches.empty(), fmt::format("the clip has no subtitles {:?}", choice));
    require_usage(matches.size() == 1,
                  fmt::format("the clip has several subtitles {:?}; give one of their numbers, {}",
                              choice, fmt::join(matches, ", ")));
    numbers.insert(matches.front());
  }
  for (const std::size_t number : numbers)
    subtitles_.erase(subtitles_.begin() + static_cast<std::ptrdiff_t>(number));
  has_changed_ = has_changed_ || !numbers.empty();
}

void EditedClip::put_subtitles(const NewSubtitles& file, bool has_source_times) {
  const media::Mp4Outline& main = renditions_.main();
  media::Subtitles subtitles = parse_subtitle_file(
      file.file, file.bytes, has_video(main) ? frame_rate_of(main.tracks[0]) : 0,
      options_.scratch_folder, notes_);
  if (has_source_times && trimmed_ > MediaTime())
    subtitles.cues = cues_within(subtitles.cues, trimmed_, trimmed_ + main.duration, trimmed_);
  const std::string text = print_webvtt(subtitles.cues);
  const media::SubtitleTrack& track = subtitles.track;

  // Files beside a video come after its own tracks, so the last that matches is taken.
  Attachment* old = nullptr;
  for (Attachment& each : subtitles_) {
    if (each.track.language != track.language || each.track.is_forced != track.is_forced ||
        each.track.label.role != track.label.role ||
        (!track.label.title.empty() && each.track.label.title != track.label.title))
      continue;
    if (bytes_of(each) == text && (each.track.is_default || !track.is_default)) return;
    if (old == nullptr || old->track.label != track.label || each.track.label == track.label)
      old = &each;
  }
  has_changed_ = true;
  if (old != nullptr && file.replaces) {
    old->track.is_default = old->track.is_default || track.is_default;
    *old = {.bytes = text, .track = old->track};
    return;
  }
  if (subtitles_.size() >= media::kMaxSubtitles)
    throw InputError(
        fmt::format("a clip can have at most {} subtitle tracks", media::kMaxSubtitles));
  if (track.language.empty())
    notes_.push_back(
        fmt::format("{} has no language in its name, and is added as a track without one",
                    file.file.path.filename().native()));
  subtitles_.push_back({.bytes = text, .track = track});
}

void EditedClip::set_poster(std::string picture) {
  if (picture == bytes_of(poster_)) return;
  if (!picture.empty()) media::check_picture(picture, options_.scratch_folder);
  poster_ = {.bytes = std::move(picture)};
  has_changed_ = true;
}

void EditedClip::trim(const media::Excerpt& excerpt) {
  (void)to_lasting(excerpt, clip_.manifest);
  const MediaTime duration = renditions_.main().duration;
  const MediaTime start = excerpt.start ? renditions_.snap_to_frame(*excerpt.start) : MediaTime();
  const MediaTime end =
      excerpt.end && *excerpt.end < duration ? renditions_.snap_to_frame(*excerpt.end) : duration;
  require_usage(start < end, "there is no frame between the start and the end");
  if (start == MediaTime() && end == duration) return;

  description_.chapters = chapters_within(description_.chapters, start, end);
  for (Attachment& each : subtitles_) {
    each.bytes =
        print_webvtt(cues_within(media::parse_subtitles(bytes_of(each)), start, end, start));
    each.stored = nullptr;
  }
  renditions_.trim(start, end, description_);
  trimmed_ += start;
  if (clip_.manifest.find_blob(kOriginalRole) != nullptr)
    notes_.emplace_back("its original stays whole");
}

void EditedClip::take_file(std::string_view name, const std::function<void()>& take) try {
  take();
} catch (const InputError& error) {
  if (!sidecars_) throw InputError(fmt::format("{} cannot be taken: {}", name, error.what()));
  notes_.push_back(fmt::format("{} is left out: {}", name, error.what()));
}

std::string EditedClip::bytes_of(const Attachment& attachment) const {
  return attachment.stored != nullptr ? clip_.read_whole({attachment.stored->id})
                                      : attachment.bytes;
}

}  // namespace stripecast::server
