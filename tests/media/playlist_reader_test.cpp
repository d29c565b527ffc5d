#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include "media/adaptive/manifest_reader.hpp"
#include "support/error.hpp"

namespace stripecast::media {
namespace {

using namespace std::chrono_literals;

TEST(PlaylistReader, GivesEachVariantItsOwnAudioAndPassesOverAudioAlone) {
  EXPECT_EQ(
      read_master_playlist("#EXTM3U\r\n"
                           "#EXT-X-STREAM-INF:AVERAGE-BANDWIDTH=1,CODECS=\"avc1,BANDWIDTH=2\","
                           "BANDWIDTH=300,AUDIO=\"b\"\r\nhigh\r\n"
                           "#EXT-X-MEDIA:TYPE=AUDIO,GROUP-ID=\"b\",URI=\"german\"\r\n"
                           "#EXT-X-MEDIA:TYPE=AUDIO,GROUP-ID=\"b\",DEFAULT=YES,URI=\"french\"\r\n"
                           "#EXT-X-STREAM-INF:BANDWIDTH=100\r\nlow\r\n"
                           "#EXT-X-STREAM-INF:BANDWIDTH=10,CODECS=\"mp4a.40.2\"\r\nradio\r\n"),
      (std::vector<ListedVariant>{{300, "high", "french"}, {100, "low", ""}}));
}

TEST(PlaylistReader, FollowsByteRanges) {
  const MediaPlaylist playlist = read_media_playlist(
      "#EXT-X-MAP:URI=\"a\",BYTERANGE=\"10@0\"\n#EXTINF:2,\n#EXT-X-BYTERANGE:5@10\na\n"
      "#EXT-X-BYTERANGE:7\n#EXTINF:1.5,title\na\n#EXTINF:1\nb\n");
  EXPECT_EQ(playlist.initialization, (PlaylistSegment{0s, "a", {{0, 10}}}));
  EXPECT_EQ(playlist.segments, (std::vector<PlaylistSegment>{
                                   {2s, "a", {{10, 5}}}, {1500ms, "a", {{15, 7}}}, {1s, "b"}}));
}

DashTrack track_described_by(const std::string& in_set, const std::string& in_representation = "") {
  return DashManifest(
             R"(<MPD mediaPresentationDuration="PT0H0M5.0S"><BaseURL>top/</BaseURL><Period>)"
             R"(<AdaptationSet mimeType="video/mp4">)" +
                 in_set + R"(<Representation id="v" bandwidth="9">)" + in_representation +
                 "</Representation></AdaptationSet></Period></MPD>",
             "http://x/a/b.mpd")
      .track("0");
}

TEST(ManifestReader, ListsSegmentsHoweverTheyAreDescribed) {
  using Segments = std::vector<PlaylistSegment>;
  const std::vector<std::tuple<std::string, std::string, Segments>> cases{
      {R"(<SegmentTemplate media="$RepresentationID$-$Number%03d$$$" duration="20" timescale="10"/>)",
       "",
       {{2s, "v-001$"}, {2s, "v-002$"}, {1s, "v-003$"}}},
      {R"(<SegmentTemplate media="$Bandwidth$/$Number$" duration="3"/>)",
       R"(<SegmentTemplate startNumber="7"/>)",
       {{3s, "9/7"}, {2s, "9/8"}}},
      {"",
       R"(<SegmentTemplate media="$Time$"><SegmentTimeline><S t="1" d="1" r="1"/><S d="2"/></SegmentTimeline></SegmentTemplate>)",
       {{1s, "1"}, {1s, "2"}, {2s, "3"}}},
      {"",
       R"(<SegmentTemplate media="$Time$"><SegmentTimeline><S d="4" r="-1"/></SegmentTimeline></SegmentTemplate>)",
       {{4s, "0"}, {1s, "4"}}},
      {"",
       R"(<SegmentList duration="3"><SegmentURL media="a"/><SegmentURL mediaRange="4-9"/></SegmentList>)",
       {{3s, "a"}, {2s, "", {{4, 6}}}}},
      {"", "<BaseURL>whole.mp4</BaseURL>", {{5s, ""}}}};
  for (const auto& [in_set, in_representation, segments] : cases)
    EXPECT_EQ(track_described_by(in_set, in_representation).playlist.segments, segments)
        << in_set << in_representation;

  const DashTrack indexed =
      track_described_by("", R"(<BaseURL>v.mp4</BaseURL><SegmentBase indexRange="8-51"/>)");
  EXPECT_EQ(indexed.base_url, "http://x/a/top/v.mp4");
  EXPECT_EQ(indexed.index, (SegmentRange{8, 44}));
}

TEST(ManifestReader, RefusesWhatItCannotPlay) {
  for (const char* text : {"", "<html/>", R"(<MPD type="dynamic"/>)",
                           "<MPD><Period/><Period/></MPD>", "<MPD><Period/></MPD>"})
    EXPECT_THROW(std::ignore = DashManifest(text, "").variants(), InputError) << text;
  EXPECT_THROW(
      track_described_by(R"(<SegmentTemplate media="a" duration="1" timescale="4000000000"/>)"),
      InputError);
  EXPECT_THROW(std::ignore = read_segment_index("not a box", 0), InputError);
}

}  // namespace
}  // namespace stripecast::media
