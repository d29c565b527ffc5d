#include "media/adaptive/sequence_hls.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <vector>

#include "media/adaptive/hls_tags.hpp"
#include "media/adaptive/track_names.hpp"
#include "media/adaptive/ts_segment.hpp"

namespace stripecast::media {
namespace {

using Kind = StreamingFile::Kind;
using Choice = Sequence::Choice;

// In a playlist's name, the rendition is the number of a choice, and the track is one of these.
constexpr std::size_t kOfVideo = 0;
constexpr std::size_t kOfAudio = 1;

UrlMaker urls_of(const Sequence& sequence) {
  return [&sequence](const StreamingFile& part) {
    return streaming_file_url(sequence.versions(), sequence.key_name(), part);
  };
}

// A transport stream has the audio within it.
std::vector<Choice> ts_choices(const Sequence& sequence) {
  std::vector<Choice> choices = sequence.video();
  if (choices.empty()) choices.emplace_back(sequence.members().size());
  std::erase_if(choices, [&sequence](const Choice& choice) {
    return std::ranges::any_of(sequence.members(), [&](const Presentation& member) {
      return !fits_in_ts(member.outline(choice[member.placement()->member].rendition));
    });
  });
  return choices;
}

// What its most demanding member needs.
Variant variant_of(const Sequence& sequence, const Choice& choice, bool is_ts = false) {
  Variant all;
  for (auto id = choice.begin(); const Presentation& member : sequence.members()) {
    const Bandwidth own =
        is_ts ? ts_variant(member, id->rendition).bandwidth : bandwidth_of(member, *id);
    all.bandwidth.peak = std::max(all.bandwidth.peak, own.peak);
    all.bandwidth.average +=
        own.average * to_seconds(member.length()) / to_seconds(sequence.length());
    const std::size_t tracks = is_ts ? ts_track_count(member.outline(id->rendition)) : 1;
    for (std::size_t more = 0; more < tracks; ++more)
      all.add_codec(member.track({id->rendition, id->track + more}));
    ++id;
  }
  return all;
}

std::string variant_tag(const Sequence& sequence, const Variant& variant, const Choice& choice,
                        const StreamingFile& playlist, std::string_view audio_group) {
  const Track* largest = nullptr;
  for (auto id = choice.begin(); const Presentation& member : sequence.members()) {
    const Track& track = member.track(*id++);
    if (largest == nullptr || track.height > largest->height) largest = &track;
  }
  return fmt::format("{}\n{}\n",
                     stream_tag(variant, *largest, audio_group, !sequence.subtitles().empty()),
                     urls_of(sequence)(playlist));
}

std::int64_t longest_segment(const Sequence& sequence) {
  std::int64_t target = 1;
  for (const std::vector<Choice>& choices :
       {sequence.video().empty() ? ts_choices(sequence) : sequence.video(), sequence.audio()}) {
    for (const Choice& choice : choices) {
      for (auto id = choice.begin(); const Presentation& member : sequence.members()) {
        target = std::max(
            target, target_duration(listed_segments(member, *id), member.track(*id).timescale));
        ++id;
      }
    }
  }
  return target;
}

// A segment's own number is its initialisation vector, though the playlist counts on.
std::string print_member(const Presentation& member, StreamingFile part) {
  const bool is_encrypted = !member.key_name().empty();
  std::string text;
  if (part.kind == Kind::kSegment)
    text = (is_encrypted ? "#EXT-X-KEY:METHOD=NONE\n" : "") + map_tag(member, part.id);
  for (const Segment& segment : listed_segments(member, part.id)) {
    if (is_encrypted) {
      text += fmt::format("#EXT-X-KEY:METHOD=AES-128,URI=\"{}\",IV=0x{:032x}\n",
                          streaming_file_url(member.versions(), member.key_name(), {Kind::kSecret}),
                          part.number);
    }
    text += segment_tag(from_ticks(segment.end - segment.start, member.track(part.id).timescale),
                        streaming_file_url(member, part));
    ++part.number;
  }
  return text;
}

std::string join_members(std::string header, const std::vector<std::string>& members) {
  return fmt::format("{}{}#EXT-X-ENDLIST\n", header, fmt::join(members, "#EXT-X-DISCONTINUITY\n"));
}

std::string print_subtitle_playlist(const Sequence& sequence, std::size_t number) {
  std::vector<std::string> members;
  MediaTime longest{};
  for (const Presentation& member : sequence.members()) {
    const StreamingFile part{
        Kind::kHlsSubtitles, {}, sequence.subtitles_of(members.size(), number)};
    members.push_back(segment_tag(member.length(), streaming_file_url(member, part)));
    longest = std::max(longest, member.length());
  }
  return join_members(
      media_playlist_header(Kind::kHlsSubtitles,
                            std::chrono::ceil<std::chrono::seconds>(longest).count()),
      members);
}

}  // namespace

std::string print_master_playlist(const Sequence& sequence) {
  const bool has_video = !sequence.video().empty();
  const std::string group = sequence.audio().size() > (has_video ? 0 : 1) ? "sound" : "";
  const std::vector<std::string> names = audio_names(sequence.audio_labels());
  std::string text = playlist_header(kHlsFragmentVersion) +
                     description_tags(sequence.description(), urls_of(sequence));
  Variant audio;
  for (std::size_t number = 0; const Choice& choice : sequence.audio()) {
    const Variant own = variant_of(sequence, choice);
    audio.bandwidth = {std::max(audio.bandwidth.peak, own.bandwidth.peak),
                       std::max(audio.bandwidth.average, own.bandwidth.average)};
    for (auto id = choice.begin(); const Presentation& member : sequence.members())
      audio.add_codec(member.track(*id++));
    if (!group.empty())
      text += audio_tag(group, names[number], *sequence.audio_labels()[number], number == 0,
                        urls_of(sequence)({Kind::kPlaylist, {number, kOfAudio}}));
    ++number;
  }
  text += subtitle_tags(sequence.subtitles(), urls_of(sequence));
  if (!has_video)
    return text + variant_tag(sequence, audio, sequence.audio().at(0),
                              {Kind::kPlaylist, {0, kOfAudio}}, group);
  for (std::size_t number = 0; const Choice& choice : sequence.video()) {
    Variant variant = variant_of(sequence, choice);
    variant.bandwidth.peak += audio.bandwidth.peak;
    variant.bandwidth.average += audio.bandwidth.average;
    variant.codecs.insert(variant.codecs.end(), audio.codecs.begin(), audio.codecs.end());
    text += variant_tag(sequence, variant, choice, {Kind::kPlaylist, {number++, kOfVideo}}, group);
  }
  return text;
}

std::optional<std::string> print_ts_master_playlist(const Sequence& sequence) {
  std::string variants;
  for (std::size_t number = 0; const Choice& choice : ts_choices(sequence))
    variants += variant_tag(sequence, variant_of(sequence, choice, true), choice,
                            {Kind::kTsPlaylist, {number++, kOfVideo}}, "");
  if (variants.empty()) return std::nullopt;
  return playlist_header(kHlsTsVersion) +
         description_tags(sequence.description(), urls_of(sequence)) +
         subtitle_tags(sequence.subtitles(), urls_of(sequence)) + variants;
}

std::optional<std::string> print_media_playlist(const Sequence& sequence,
                                                const StreamingFile& playlist) {
  if (playlist.kind == Kind::kSubtitlePlaylist && playlist.number < sequence.subtitles().size())
    return print_subtitle_playlist(sequence, playlist.number);
  std::vector<Choice> choices;
  if (playlist.kind == Kind::kTsPlaylist) choices = ts_choices(sequence);
  if (playlist.kind == Kind::kPlaylist)
    choices = playlist.id.track == kOfVideo ? sequence.video() : sequence.audio();
  if (playlist.id.rendition >= choices.size()) return std::nullopt;

  const Kind parts = playlist.kind == Kind::kTsPlaylist ? Kind::kTsSegment : Kind::kSegment;
  std::vector<std::string> members;
  for (const TrackId id : choices[playlist.id.rendition])
    members.push_back(print_member(sequence.members()[members.size()], {parts, id}));
  return join_members(media_playlist_header(parts, longest_segment(sequence)), members);
}

}  // namespace stripecast::media
