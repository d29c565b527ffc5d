#include "media/adaptive/dash.hpp"

#include <fmt/format.h>

#include <cmath>
#include <map>

#include "media/adaptive/streaming_file.hpp"
#include "media/codecs/codec_string.hpp"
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

std::string print_representation(const Presentation& presentation, TrackId id) {
  const Track& track = presentation.track(id);
  const std::vector<Segment> segments = presentation.segments(id);
  const std::int64_t shift = to_ticks(presentation.shift(), track.timescale);
  const std::string details =
      is_video(track.codec)
          ? fmt::format(R"(width="{}" height="{}">)", track.width, track.height)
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
      std::ceil(bandwidth_of(segments, track.timescale).peak), details, track.timescale,
      shift + to_ticks(presentation.start(), track.timescale),
      streaming_file_url(presentation, {Kind::kInit, id}),
      escape_markup(streaming_file_url(presentation, {Kind::kSegment, id}, "$Number$")),
      print_timeline(segments, shift));
}

// Players switch between the representations of one set, so each codec has its own.
class AdaptationSets {
 public:
  void add(std::string_view mime_type, std::string_view language, std::string_view label,
           std::string_view role, std::string_view representations) {
    xml_ += fmt::format(R"(    <AdaptationSet id="{}" contentType="{}" mimeType="{}"{}>)", count_++,
                        mime_type.substr(0, mime_type.find('/')), mime_type,
                        language.empty() ? "" : fmt::format(R"( lang="{}")", language));
    if (!label.empty()) xml_ += fmt::format("\n      <Label>{}</Label>", escape_markup(label));
    xml_ += fmt::format(
        "\n      <Role schemeIdUri=\"urn:mpeg:dash:role:2011\" value=\"{}\"/>\n{}    "
        "</AdaptationSet>\n",
        role, representations);
  }

  [[nodiscard]] const std::string& xml() const { return xml_; }

 private:
  std::string xml_;
  int count_ = 0;
};

}  // namespace

std::string print_mpd(const Presentation& presentation) {
  AdaptationSets sets;
  std::map<Codec, std::string> video_tracks;
  for (const TrackId id : presentation.video_tracks()) {
    video_tracks[presentation.track(id).codec] += print_representation(presentation, id);
  }
  for (const auto& [codec, representations] : video_tracks)
    sets.add("video/mp4", "", "", "main", representations);

  std::vector<std::string> names = audio_names(presentation);
  for (std::size_t number = 0; const TrackId id : presentation.audio_tracks()) {
    sets.add("audio/mp4", language_tag(presentation.track(id).language), names[number],
             number == 0 ? "main" : "alternate", print_representation(presentation, id));
    ++number;
  }

  names = subtitle_names(presentation);
  for (std::size_t number = 0; const auto& [language, is_forced] : presentation.subtitles()) {
    sets.add("text/vtt", language, names[number], is_forced ? "forced-subtitle" : "subtitle",
             fmt::format("      <Representation id=\"text-{}\" bandwidth=\"256\">\n        "
                         "<BaseURL>{}</BaseURL>\n"
                         "      </Representation>\n",
                         number,
                         escape_markup(streaming_file_url(presentation,
                                                          {Kind::kDashSubtitles, {}, number}))));
    ++number;
  }
  return fmt::format(
      R"(<?xml version="1.0" encoding="UTF-8"?>
<MPD xmlns="urn:mpeg:dash:schema:mpd:2011" profiles="urn:mpeg:dash:profile:isoff-live:2011" type="static" mediaPresentationDuration="PT{:.6f}S" minBufferTime="PT2S">
  <Period id="0" start="PT0S">
{}  </Period>
</MPD>
)",
      to_seconds(presentation.end() - presentation.start()), sets.xml());
}

}  // namespace stripecast::media
