#include "media/adaptive/dash.hpp"

extern "C" {
#include <libavutil/rational.h>
}

#include <fmt/format.h>

#include <cmath>

#include "media/adaptive/streaming_file.hpp"
#include "media/adaptive/track_names.hpp"
#include "media/codecs/codec_string.hpp"
#include "media/codecs/video_traits.hpp"
#include "support/encoding.hpp"
#include "support/language.hpp"

namespace stripecast::media {
namespace {

using Kind = StreamingFile::Kind;

std::string print_timeline(std::span<const Segment> segments, std::int64_t shift) {
  const auto length = [](const Segment& segment) { return segment.end - segment.start; };
  std::string xml;
  while (!segments.empty()) {
    std::size_t alike = 1;
    while (alike < segments.size() && length(segments[alike]) == length(segments[0]) &&
           segments[alike].start == segments[alike - 1].end) {
      ++alike;
    }
    xml += fmt::format("            <S t=\"{}\" d=\"{}\"{}/>\n", segments[0].start + shift,
                       length(segments[0]), alike > 1 ? fmt::format(R"( r="{}")", alike - 1) : "");
    segments = segments.subspan(alike);
  }
  return xml;
}

std::string descriptor(std::string_view element, std::string_view scheme, std::string_view value) {
  return fmt::format("      <{} schemeIdUri=\"{}\" value=\"{}\"/>\n", element, scheme, value);
}

std::string role_of(std::string_view name) {
  return descriptor("Role", "urn:mpeg:dash:role:2011", name);
}

std::string label_of(std::string_view name) {
  return fmt::format("      <Label>{}</Label>\n", escape_markup(name));
}

std::string accessibility_of(std::string_view purpose) {
  return descriptor("Accessibility", "urn:tva:metadata:cs:AudioPurposeCS:2007", purpose);
}

std::string video_descriptors(const Track& track, std::uint32_t captions) {
  std::string xml;
  if (const auto tags = colour_tags_of(track); tags && track.is_hdr) {
    for (const auto& [name, value] : {std::pair("ColourPrimaries", tags->primaries),
                                      {"TransferCharacteristics", tags->transfer},
                                      {"MatrixCoefficients", tags->matrix}})
      xml += descriptor("SupplementalProperty", fmt::format("urn:mpeg:mpegB:cicp:{}", name),
                        std::to_string(value));
  }
  if (captions != 0) {
    xml += descriptor("Accessibility", "urn:scte:dash:cc:cea-608:2015",
                      fmt::format("{}=und", fmt::join(caption_channels(captions), "=und;")));
  }
  return xml + role_of("main");
}

std::string audio_descriptors(TrackRole role, bool is_first) {
  const std::string own = role_of(is_first ? "main" : "alternate");
  if (role == TrackRole::kDescription) return accessibility_of("1") + own + role_of("description");
  if (role == TrackRole::kHearingImpaired)
    return accessibility_of("2") + own + role_of("enhanced-audio-intelligibility");
  return role == TrackRole::kMain ? own : own + role_of(name_of(role));
}

std::string subtitle_descriptors(const SubtitleTrack& track) {
  const TrackRole role = track.label.role;
  std::string xml = role == TrackRole::kHearingImpaired
                        ? accessibility_of("2") + role_of("caption")
                        : role_of(track.is_forced ? "forced-subtitle" : "subtitle");
  if (role == TrackRole::kCommentary || role == TrackRole::kDescription)
    xml += role_of(name_of(role));
  return track.is_default ? xml + role_of("main") : xml;
}

std::string print_program_information(const Description& description) {
  std::string xml;
  if (!description.title.empty())
    xml += fmt::format("    <Title>{}</Title>\n", escape_markup(description.title));
  if (!description.text.empty()) {
    xml += fmt::format(
        "    <description xmlns=\"http://purl.org/dc/elements/1.1/\">{}</description>\n",
        escape_markup(description.text));
  }
  return xml.empty() ? xml
                     : fmt::format("  <ProgramInformation>\n{}  </ProgramInformation>\n", xml);
}

std::string print_chapter_events(std::span<const Chapter> chapters) {
  std::string xml;
  for (int id = 1; const auto& [start, title] : chapters) {
    xml += fmt::format("      <Event id=\"{}\" presentationTime=\"{}\">{}</Event>\n", id++,
                       to_ticks(start, 1000), escape_markup(title));
  }
  return xml.empty() ? xml
                     : fmt::format(
                           "    <EventStream schemeIdUri=\"urn:stripecast:chapters\" "
                           "timescale=\"1000\">\n{}    </EventStream>\n",
                           xml);
}

std::string video_details(const Track& track) {
  constexpr int kMaxDenominator = 1001;
  const AVRational rate = av_d2q(frame_rate_of(track), kMaxDenominator * 120);
  std::string xml =
      fmt::format(R"(width="{}" height="{}" frameRate="{}{}")", track.width, track.height, rate.num,
                  rate.den > 1 ? fmt::format("/{}", rate.den) : "");
  if (track.is_interlaced) xml += R"( scanType="interlaced")";
  if (const auto more = supplemental_codec(track)) {
    xml += fmt::format(
        R"( xmlns:scte214="urn:scte:dash:scte214-extensions" scte214:supplementalCodecs="{}" scte214:supplementalProfiles="{}")",
        more->codec, more->brand);
  }
  return xml + ">";
}

std::string print_representation(const Presentation& presentation, TrackId id) {
  const Track& track = presentation.track(id);
  std::vector<Segment> segments = presentation.segments(id);
  const std::uint32_t timescale = presentation.fragment_timescale(id);
  for (Segment& segment : segments) {
    segment.start = rescale(segment.start, track.timescale, timescale);
    segment.end = rescale(segment.end, track.timescale, timescale);
  }
  const std::int64_t shift = to_ticks(presentation.shift(), timescale);
  const MediaTime start = presentation.period_start();
  // dash.js takes a gap at the start of any period that it loads ahead as a reason to seek there.
  if (presentation.placement() && !segments.empty())
    segments.front().start = std::min(segments.front().start, to_ticks(start, timescale));
  const std::string details =
      is_video(track.codec)
          ? video_details(track)
          : fmt::format(
                "audioSamplingRate=\"{}\">\n        <AudioChannelConfiguration value=\"{}\" "
                "schemeIdUri=\"urn:mpeg:dash:23003:3:audio_channel_configuration:2011\"/>",
                track.sample_rate, track.channels);
  return fmt::format(
      R"(      <Representation id="{}-{}" codecs="{}" bandwidth="{:.0f}" {}
        <SegmentTemplate timescale="{}" presentationTimeOffset="{}" startNumber="0" initialization="{}" media="{}">
          <SegmentTimeline>
{}          </SegmentTimeline>
        </SegmentTemplate>
      </Representation>
)",
      id.rendition, id.track, codec_string(track),
      std::ceil(bandwidth_of(segments, timescale).peak), details, timescale,
      shift + to_ticks(start, timescale), streaming_file_url(presentation, {Kind::kInit, id}),
      escape_markup(streaming_file_url(presentation, {Kind::kSegment, id}, "$Number$")),
      print_timeline(segments, shift));
}

class AdaptationSets {
 public:
  void add(std::string_view mime_type, std::string_view language, std::string_view contents) {
    xml_ += fmt::format(
        "    <AdaptationSet id=\"{}\" contentType=\"{}\" mimeType=\"{}\"{}>\n{}    "
        "</AdaptationSet>\n",
        count_++, mime_type.substr(0, mime_type.find('/')), mime_type,
        language.empty() ? "" : fmt::format(R"( lang="{}")", language), contents);
  }

  [[nodiscard]] const std::string& xml() const { return xml_; }

 private:
  std::string xml_;
  int count_ = 0;
};

std::string print_adaptation_sets(const Presentation& presentation) {
  AdaptationSets sets;
  // Players switch between the representations of one set, so each codec and range has its own.
  const auto kind_of = [&](TrackId id) {
    return std::pair(presentation.track(id).codec, video_range_of(presentation.track(id)));
  };
  for (std::vector<TrackId> rest = presentation.video_tracks(); !rest.empty();) {
    const auto is_alike = [&, kind = kind_of(rest.front())](TrackId id) {
      return kind_of(id) == kind;
    };
    std::string xml =
        video_descriptors(presentation.track(rest.front()), presentation.track({}).captions);
    for (const TrackId id : rest) xml += is_alike(id) ? print_representation(presentation, id) : "";
    sets.add("video/mp4", "", xml);
    std::erase_if(rest, is_alike);
  }
  std::vector<std::string> names = audio_names(presentation);
  for (const bool of_dolby : {false, true}) {
    for (std::size_t number = 0; const TrackId converted : presentation.audio_tracks()) {
      if (const auto id = of_dolby ? presentation.dolby_original(converted) : converted) {
        const Track& track = presentation.track(*id);
        sets.add("audio/mp4", language_tag(track.language),
                 label_of(names[number]) + audio_descriptors(track.label.role, number == 0) +
                     print_representation(presentation, *id));
      }
      ++number;
    }
  }
  names = subtitle_names(presentation.subtitles());
  for (std::size_t number = 0; const SubtitleTrack& track : presentation.subtitles()) {
    sets.add("text/vtt", track.language,
             label_of(names[number]) + subtitle_descriptors(track) +
                 fmt::format("      <Representation id=\"text-{}\" bandwidth=\"256\">\n        "
                             "<BaseURL>{}</BaseURL>\n      </Representation>\n",
                             number,
                             escape_markup(streaming_file_url(
                                 presentation, {Kind::kDashSubtitles, {}, number}))));
    ++number;
  }
  return sets.xml();
}

std::string print_period(const Presentation& presentation, std::size_t id, MediaTime start) {
  return fmt::format("  <Period id=\"{}\" start=\"PT{}S\">\n{}{}  </Period>\n", id,
                     start > MediaTime() ? fmt::format("{:.6f}", to_seconds(start)) : "0",
                     print_chapter_events(presentation.description().chapters),
                     print_adaptation_sets(presentation));
}

std::string print_document(const Description& description, MediaTime length,
                           std::string_view periods) {
  return fmt::format(
      R"(<?xml version="1.0" encoding="UTF-8"?>
<MPD xmlns="urn:mpeg:dash:schema:mpd:2011" profiles="urn:mpeg:dash:profile:isoff-live:2011" type="static" mediaPresentationDuration="PT{:.6f}S" minBufferTime="PT2S">
{}{}</MPD>
)",
      to_seconds(length), print_program_information(description), periods);
}

}  // namespace

// A browser drops frames before time zero, and with them those that depend on them.
std::string print_mpd(const Presentation& presentation) {
  return print_document(presentation.description(), presentation.length(),
                        print_period(presentation, 0, presentation.run_in()));
}

std::string print_mpd(const Sequence& sequence) {
  std::string periods;
  for (std::size_t member = 0; member < sequence.members().size(); ++member)
    periods += print_period(sequence.members()[member], member, sequence.start_of(member));
  return print_document(sequence.description(), sequence.length(), periods);
}

}  // namespace stripecast::media
