#include "media/tracks/tags.hpp"

#include <fmt/format.h>

#include <set>

#include "media/tracks/limits.hpp"
#include "support/charset.hpp"
#include "support/text.hpp"
#include "support/unicode.hpp"

namespace stripecast::media {
namespace {

constexpr std::string_view kKeptTags =
    "album album_artist artist comment composer copyright creation_time date disc episode_id "
    "episode_sort genre grouping keywords lyrics network season_number show synopsis track";

// Tags with any of these in their names tell of the file, not of the film.
constexpr std::string_view kTechnicalWords =
    "brand version encod software creator duration size rate wmfsdk isvbr conformance itunsmpb "
    "itunnorm gapless timecode timestamp keyframe seek has _uid _umid operational_pattern "
    "aspectratio bucket media_type hd_video";

// The names that muxers give every track.
constexpr std::string_view kUsualHandlerWords =
    "handle;core media;iso media;gpac;bento4;l-smash;mainconcept;gopro;coding;apple;gestor;"
    "gestionnaire;steuerung;mp4;dji;ambarella;@";

constexpr auto kRoleFlags = std::to_array<std::pair<int, TrackRole>>(
    {{AV_DISPOSITION_COMMENT, TrackRole::kCommentary},
     {AV_DISPOSITION_VISUAL_IMPAIRED | AV_DISPOSITION_DESCRIPTIONS, TrackRole::kDescription},
     {AV_DISPOSITION_HEARING_IMPAIRED | AV_DISPOSITION_CAPTIONS, TrackRole::kHearingImpaired},
     {AV_DISPOSITION_DUB, TrackRole::kDub}});

std::string_view tag_of(const AVDictionary* tags, const char* name) {
  const AVDictionaryEntry* const tag = av_dict_get(tags, name, nullptr, 0);
  return tag != nullptr ? tag->value : "";
}

bool has_any(std::string_view text, const std::vector<std::string_view>& words) {
  return std::ranges::any_of(
      words, [text](std::string_view word) { return text.find(word) != std::string_view::npos; });
}

std::string to_clean_text(std::string_view bytes, bool keeps_lines, std::size_t max_bytes) {
  std::string text = to_plain_utf8(bytes, "");
  std::ranges::replace_if(
      text,
      [=](unsigned char each) {
        return (each < ' ' || each == 0x7f) && (each != '\n' || !keeps_lines);
      },
      ' ');
  return std::string(trim(shorten(text, max_bytes)));
}

std::vector<Chapter> read_chapters(const AVFormatContext& source, MediaTime time_zero) {
  std::vector<Chapter> chapters;
  for (const AVChapter* each : std::span(source.chapters, source.nb_chapters)) {
    chapters.push_back(
        {std::max(MediaTime(), to_media_time(each->start, each->time_base) - time_zero),
         to_title(tag_of(each->metadata, "title"))});
  }
  std::ranges::stable_sort(chapters, {}, &Chapter::start);
  for (std::size_t number = 0; number < chapters.size(); ++number) {
    if (chapters[number].title.empty())
      chapters[number].title = fmt::format("Chapter {}", number + 1);
  }
  return chapters;
}

// Ogg keeps a file's tags with its first stream.
std::map<std::string, std::string> all_tags(const InputFile& source) {
  const AVDictionary* const tags =
      source.has_format("ogg") ? source.stream(0).metadata : source.context().metadata;
  std::map<std::string, std::string> all;
  for (const AVDictionaryEntry* tag = nullptr;
       (tag = av_dict_get(tags, "", tag, AV_DICT_IGNORE_SUFFIX)) != nullptr;) {
    constexpr std::string_view kApplePrefix = "com.apple.quicktime.";
    std::string name = to_lower(to_title(tag->key));
    if (name.starts_with(kApplePrefix)) name.erase(0, kApplePrefix.size());
    if (*tag->value != '\0') all.emplace(name, tag->value);
  }
  return all;
}

}  // namespace

std::string to_title(std::string_view bytes) { return to_clean_text(bytes, false, kMaxTitleBytes); }
std::string to_long_text(std::string_view bytes) {
  return to_clean_text(bytes, true, kMaxTextBytes);
}

FileTags read_tags(const InputFile& source, MediaTime time_zero, std::vector<std::string>& notes) {
  FileTags tags{{.chapters = read_chapters(source.context(), time_zero)}};
  if (tags.description.chapters.size() > kMaxChapters) {
    tags.description.chapters.resize(kMaxChapters);
    notes.push_back(fmt::format("its chapters after the first {} are left out", kMaxChapters));
  }
  std::set<std::string_view> left_out;
  const std::map<std::string, std::string> all = all_tags(source);
  for (const auto& [name, value] : all) {
    if (name == "title") {
      tags.description.title = to_title(value);
    } else if (name == "description" || name == "summary") {
      tags.description.text = to_long_text(value);
    } else if (std::ranges::count(split(kKeptTags, ' '), name) > 0) {
      tags.others[name] = to_long_text(value);
    } else {
      if (!has_any(name, split(kTechnicalWords, ' ')) && name != "language")
        left_out.insert(name.starts_with("location") ? "location" : std::string_view(name));
      continue;
    }
    if (value.size() > (name == "title" ? kMaxTitleBytes : kMaxTextBytes))
      notes.push_back(fmt::format("its {} is shortened", name));
  }
  if (tags.description.text.empty() && tags.others.contains("synopsis"))
    tags.description.text = tags.others["synopsis"];
  if (!left_out.empty())
    notes.push_back(fmt::format("these tags are left out: {}", fmt::join(left_out, ", ")));
  return tags;
}

void write_tags(const FileTags& tags, MediaTime duration, AVFormatContext& mp4) {
  const auto& [title, text, chapters] = tags.description;
  for (const auto& [name, value] : tags.others)
    av_dict_set(&mp4.metadata, name.c_str(), value.c_str(), 0);
  if (!title.empty()) av_dict_set(&mp4.metadata, "title", title.c_str(), 0);
  if (!text.empty()) av_dict_set(&mp4.metadata, "description", text.c_str(), 0);
  for (std::size_t number = 0; number < chapters.size(); ++number) {
    auto* const chapter = static_cast<AVChapter*>(av_mallocz(sizeof(AVChapter)));
    if (chapter == nullptr ||
        av_dynarray_add_nofree(static_cast<void*>(&mp4.chapters),
                               reinterpret_cast<int*>(&mp4.nb_chapters), chapter) < 0) {
      av_free(chapter);
      throw std::bad_alloc();
    }
    const MediaTime end = number + 1 < chapters.size() ? chapters[number + 1].start : duration;
    chapter->id = static_cast<std::int64_t>(number);
    chapter->time_base = {1, AV_TIME_BASE};
    chapter->start = chapters[number].start.count();
    chapter->end = std::max(chapter->start, end.count());
    av_dict_set(&chapter->metadata, "title", chapters[number].title.c_str(), 0);
  }
}

TrackLabel label_of(const AVStream& stream) {
  TrackLabel label{to_title(tag_of(stream.metadata, "title"))};
  const std::string handler = to_title(tag_of(stream.metadata, "handler_name"));
  if (label.title.empty() && !has_any(to_lower(handler), split(kUsualHandlerWords, ';')))
    label.title = handler;
  const std::string words = to_lower(label.title);
  if (has_any(words, {"commentary"})) label.role = TrackRole::kCommentary;
  if (has_any(words, {"audio description", "descriptive audio"}))
    label.role = TrackRole::kDescription;
  if (has_any(words, {"sdh"})) label.role = TrackRole::kHearingImpaired;
  for (const auto& [flags, role] : kRoleFlags) {
    if ((stream.disposition & flags) != 0) return {label.title, role};
  }
  return label;
}

void write_label(const TrackLabel& label, AVStream& stream) {
  // Some players show the one, and some the other.
  for (const char* name : {"title", "handler_name"}) {
    if (!label.title.empty()) av_dict_set(&stream.metadata, name, label.title.c_str(), 0);
  }
  for (const auto& [flags, role] : kRoleFlags) {
    if (role == label.role) stream.disposition |= flags;
  }
}

}  // namespace stripecast::media
