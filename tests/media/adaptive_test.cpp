#include <gtest/gtest.h>

#include "media/adaptive/dash.hpp"
#include "media/adaptive/fragments.hpp"
#include "media/adaptive/hls.hpp"
#include "media/adaptive/playlist_reader.hpp"
#include "media/adaptive/ts_segment.hpp"
#include "media/codecs/codec_string.hpp"
#include "media/index/outline_builder.hpp"
#include "support/bytes.hpp"

namespace stripecast::media {
namespace {

using namespace std::chrono_literals;
using namespace std::string_literals;
using Kind = StreamingFile::Kind;

// Five seconds: ten pictures of 1,000 bytes and ten audio frames of 100 a second, and a key frame
// each second. The pictures are decoded 0.1 s before they are shown.
class Adaptive : public testing::Test {
 protected:
  Adaptive() {
    OutlineBuilder builder({{Codec::kH264, 1000, "\x01\x64\x00\x1f\xff\xe0\x00"s, 640, 360},
                            {Codec::kAac, 48'000, "\x11\x90", 0, 0, 48'000, 2, "fre"}},
                           55'000, 5s);
    for (std::int64_t step = 0; step < 50; ++step) {
      const auto offset = static_cast<std::uint64_t>(step) * 1100;
      samples.push_back({offset, 1000, step * 100 - 100, step * 100, 100, 0, step % 10 == 0});
      samples.push_back({offset + 1000, 100, step * 4800, step * 4800, 4800, 1, true});
    }
    for (const Sample& sample : samples) builder.add(sample, false);
    outline = std::move(builder).finish();
  }

  [[nodiscard]] Presentation show(Excerpt excerpt = {}) const {
    return {{"v", "v"}, {&outline}, {{"en"}}, excerpt};
  }

  std::vector<Sample> samples;
  Mp4Outline outline;
};

TEST_F(Adaptive, HasAMasterPlaylist) {
  const std::string text = print_master_playlist(show());
  EXPECT_EQ(text, R"(#EXTM3U
#EXT-X-VERSION:6
#EXT-X-MEDIA:TYPE=AUDIO,GROUP-ID="sound",NAME="French",LANGUAGE="fr",DEFAULT=YES,AUTOSELECT=YES,CHANNELS="2",URI="v-0-1-0.m3u8"
#EXT-X-MEDIA:TYPE=SUBTITLES,GROUP-ID="text",NAME="English",LANGUAGE="en",DEFAULT=NO,AUTOSELECT=YES,URI="v-0-0-0.text.m3u8"
#EXT-X-STREAM-INF:BANDWIDTH=92096,AVERAGE-BANDWIDTH=91482,CODECS="avc1.64001f,mp4a.40.2",RESOLUTION=640x360,VIDEO-RANGE=SDR,FRAME-RATE=10.000,AUDIO="sound",SUBTITLES="text"
v-0-0-0.m3u8
#EXT-X-I-FRAME-STREAM-INF:BANDWIDTH=8896,CODECS="avc1.64001f",RESOLUTION=640x360,VIDEO-RANGE=SDR,URI="v-0-0-0.keys.m3u8"
)");
  EXPECT_EQ(read_master_playlist(text),
            (std::vector<ListedVariant>{{92096, "v-0-0-0.m3u8", "v-0-1-0.m3u8"}}));
}

TEST_F(Adaptive, HasMediaPlaylistsCutAtKeyFrames) {
  const std::string text = print_media_playlist(show(), {Kind::kPlaylist});
  EXPECT_EQ(text, R"(#EXTM3U
#EXT-X-VERSION:6
#EXT-X-TARGETDURATION:2
#EXT-X-MEDIA-SEQUENCE:0
#EXT-X-PLAYLIST-TYPE:VOD
#EXT-X-MAP:URI="v-0-0-0.init.mp4"
#EXTINF:2.000000,
v-0-0-0.m4s
#EXTINF:2.000000,
v-0-0-1.m4s
#EXTINF:1.000000,
v-0-0-2.m4s
#EXT-X-ENDLIST
)");
  EXPECT_EQ(read_media_playlist(text).initialization.value().uri, "v-0-0-0.init.mp4");
  EXPECT_EQ(read_media_playlist(text).segments.at(2), (PlaylistSegment{1s, "v-0-0-2.m4s"}));
}

TEST_F(Adaptive, CutsAnExcerptFromTheKeyFrameBefore) {
  const Presentation excerpt = show({1500ms, 3250ms});
  const std::string query = "?start=1.500000&end=3.250000";
  EXPECT_EQ(
      read_media_playlist(print_media_playlist(excerpt, {Kind::kPlaylist})).segments,
      (std::vector<PlaylistSegment>{{1s, "v-0-0-0.m4s" + query}, {1250ms, "v-0-0-1.m4s" + query}}));
  EXPECT_NE(print_master_playlist(excerpt).find("#EXT-X-START:TIME-OFFSET=0.500,"),
            std::string::npos);
  EXPECT_EQ(excerpt.select({{0s, 1s, "before"}, {500ms, 2s, "a"}, {3s, 9s, "b"}}, excerpt.start()),
            (std::vector<Cue>{{0s, 1s, "a"}, {2s, 2250ms, "b"}}));
}

TEST_F(Adaptive, HasADashManifest) {
  EXPECT_EQ(print_mpd(show()), R"(<?xml version="1.0" encoding="UTF-8"?>
<MPD xmlns="urn:mpeg:dash:schema:mpd:2011" profiles="urn:mpeg:dash:profile:isoff-live:2011" type="static" mediaPresentationDuration="PT5.000000S" minBufferTime="PT2S">
  <Period id="0" start="PT0S">
    <AdaptationSet id="0" contentType="video" mimeType="video/mp4">
      <Role schemeIdUri="urn:mpeg:dash:role:2011" value="main"/>
      <Representation id="0-0" codecs="avc1.64001f" bandwidth="82048" width="640" height="360" frameRate="10">
        <SegmentTemplate timescale="1000" presentationTimeOffset="120" startNumber="0" initialization="v-0-0-0.init.mp4" media="v-0-0-$Number$.m4s">
          <SegmentTimeline>
            <S t="120" d="2000" r="1"/>
            <S t="4120" d="1000"/>
          </SegmentTimeline>
        </SegmentTemplate>
      </Representation>
    </AdaptationSet>
    <AdaptationSet id="1" contentType="audio" mimeType="audio/mp4" lang="fr">
      <Label>French</Label>
      <Role schemeIdUri="urn:mpeg:dash:role:2011" value="main"/>
      <Representation id="0-1" codecs="mp4a.40.2" bandwidth="10048" audioSamplingRate="48000">
        <AudioChannelConfiguration value="2" schemeIdUri="urn:mpeg:dash:23003:3:audio_channel_configuration:2011"/>
        <SegmentTemplate timescale="48000" presentationTimeOffset="5760" startNumber="0" initialization="v-0-1-0.init.mp4" media="v-0-1-$Number$.m4s">
          <SegmentTimeline>
            <S t="5760" d="96000" r="1"/>
            <S t="197760" d="48000"/>
          </SegmentTimeline>
        </SegmentTemplate>
      </Representation>
    </AdaptationSet>
    <AdaptationSet id="2" contentType="text" mimeType="text/vtt" lang="en">
      <Label>English</Label>
      <Role schemeIdUri="urn:mpeg:dash:role:2011" value="subtitle"/>
      <Representation id="text-0" bandwidth="256">
        <BaseURL>v-0-0-0.dash.vtt</BaseURL>
      </Representation>
    </AdaptationSet>
  </Period>
</MPD>
)");
}

TEST_F(Adaptive, KnowsTheSizeOfASegmentBeforeMakingIt) {
  EXPECT_EQ(print_fragment_head(outline.tracks[0].timescale, std::span(samples).first(7), 0, 120ms)
                .size(),
            fragment_head_size(7));

  for (std::size_t count = 2; count < 40; ++count) {
    const std::span<const Sample> some = std::span(samples).first(count);
    TsSegment segment(outline, some, 0, 120ms);
    std::string packets = segment.tables();
    for (const Sample& sample : some)
      packets += segment.packets_for("\0\0\x03\xe4\x65"s.append(sample.size - 5, 'x'));
    ASSERT_EQ(packets.size(), segment.size()) << count;
    std::map<int, int> counters;
    for (std::size_t at = 0; at < packets.size(); at += 188) {
      ASSERT_EQ(packets[at], 0x47);
      const int pid = (byte_at(packets, at + 1) & 0x1f) << 8 | byte_at(packets, at + 2);
      ASSERT_EQ(byte_at(packets, at + 3) % 16, counters[pid]++ % 16);
    }
    EXPECT_EQ(counters[0x100] % 16, 0) << count;
    EXPECT_EQ(counters[0x101] % 16, 0) << count;
  }
}

TEST_F(Adaptive, ReadsBackTheNamesOfItsParts) {
  for (int kind = 0; kind <= static_cast<int>(Kind::kDashSubtitles); ++kind) {
    const StreamingFile part{static_cast<Kind>(kind), {1, 2}, 3};
    EXPECT_EQ(parse_streaming_file_name(streaming_file_url(show(), part)).value().part, part);
  }
  for (const char* name :
       {"video.mp4", "v-0-0.m4s", "v-0-0-x.m4s", "v-0-0-0.exe", "v-0-0-99999999999.m4s", ""}) {
    EXPECT_FALSE(parse_streaming_file_name(name)) << name;
  }
}

TEST(CodecString, FollowsEachCodecsRules) {
  EXPECT_EQ(codec_string({Codec::kHevc, 0, "\x01\x01\x60\0\0\0\xb0\0\0\0\0\0\x5d"s}),
            "hvc1.1.6.L93.B0");
  EXPECT_EQ(codec_string({Codec::kHevc, 0, "\x01\x22\x20\0\0\0\0\0\0\0\0\0\x99"s}),
            "hvc1.2.4.H153");
  EXPECT_EQ(codec_string({Codec::kAv1, 0, "\x81\x04\x4c"}), "av01.0.04M.10");
  EXPECT_EQ(codec_string({Codec::kAac, 0, "\x2b\x92"}), "mp4a.40.5");
  EXPECT_EQ(codec_string({Codec::kOpus}), "Opus");
  EXPECT_EQ(codec_string({Codec::kAac, 0, "\xf9\x46\x40"}), "mp4a.40.42");
}

}  // namespace
}  // namespace stripecast::media
