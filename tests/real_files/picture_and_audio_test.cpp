// Colours, HDR, interlacing, surround sound, and tracks that do not cover the same time.
#include <regex>

#include "media/adaptive/playlist_reader.hpp"
#include "media/mp4/boxes.hpp"
#include "support/bytes.hpp"
#include "tests/support/clip_fixture.hpp"

namespace stripecast::tests {
namespace {

using namespace std::string_literals;
using testing::HasSubstr;
using testing::Not;

class PictureAndAudio : public ClipFixture {
 protected:
  fs::path make_hdr(const std::string& transfer) {
    return make_video(folder / "hdr.mp4", 1,
                      "-r 30000/1001 -c:v libx265 -preset ultrafast -x265-params log-level=error "
                      "-pix_fmt yuv420p10le "
                      "-vf setparams=color_primaries=bt2020:colorspace=bt2020nc:color_trc=" +
                          transfer);
  }

  // ffmpeg cannot write these, so they go into the video's sample entry by hand. The index is last.
  fs::path with_boxes(const fs::path& mp4, const std::string& boxes) {
    std::string bytes = read_file(mp4);
    std::size_t at = bytes.rfind("moov");
    std::size_t entry_end = 0;
    for (const char* type : {"moov", "trak", "mdia", "minf", "stbl", "stsd", "hev1"}) {
      at = bytes.find(type, at);
      const std::uint64_t size = ByteReader(std::string_view(bytes).substr(at - 4)).number(4);
      bytes.replace(at - 4, 4, media::u32(size + boxes.size()).bytes);
      entry_end = at - 4 + size;
    }
    return write_file(folder / "with-boxes.mp4", bytes.insert(entry_end, boxes));
  }

  static std::string dolby_record(std::uint64_t profile, std::uint64_t compatibility) {
    return media::box(profile > 7 ? "dvvC" : "dvcC",
                      {media::u16(0x100), media::u16(profile << 9 | 3 << 3 | 5),
                       media::u32(compatibility << 28), media::zeros(16)});
  }

  // Of the first pixel, as ffmpeg shows it by the tags.
  static std::vector<int> colour_of(const std::string& address) {
    const std::string rgb = ffmpeg(
        Arguments{"-i", address} +
        words("-frames:v 1 -sws_flags accurate_rnd+full_chroma_int -pix_fmt rgb24 -f rawvideo -"));
    return {byte_at(rgb, 0), byte_at(rgb, 1), byte_at(rgb, 2)};
  }

  // For each playlist of video or audio: its target duration, and all its segments' together.
  [[nodiscard]] std::set<std::pair<int, long>> playlist_times() const {
    std::set<std::pair<int, long>> times;
    const std::string master = body("master.m3u8");
    const std::regex name(R"([0-9a-f]+-\d+-\d+-0\.m3u8)");
    for (std::sregex_iterator each(master.begin(), master.end(), name);
         each != std::sregex_iterator(); ++each) {
      const std::string text = body(each->str());
      media::MediaTime total{};
      for (const auto& segment : media::read_media_playlist(text).segments)
        total += segment.duration;
      times.emplace(std::stoi(text.substr(text.find("DURATION:") + 9)),
                    std::lround(media::to_seconds(total) * 100));
    }
    return times;
  }
};

TEST_F(PictureAndAudio, HlsTellsTheRangeAndTheFrameRate) {
  for (const auto& [transfer, range] : {std::pair("smpte2084", "PQ"), {"arib-std-b67", "HLG"}}) {
    take(make_hdr(transfer));
    EXPECT_THAT(body("master.m3u8"),
                testing::ContainsRegex(fmt::format("hvc1.*VIDEO-RANGE={},FRAME-RATE=29.970.*\n.*\n."
                                                   "*avc1.*VIDEO-RANGE=SDR,FRAME-RATE=29.970",
                                                   range)));
    EXPECT_THAT(body("manifest.mpd"), HasSubstr(R"(frameRate="30000/1001")"));
    EXPECT_THAT(body("manifest.mpd"), HasSubstr("cicp:TransferCharacteristics"));
  }
}

TEST_F(PictureAndAudio, DolbyVisionIsLabelledAndNotLeftOnWhatIsConverted) {
  const std::string sphere =
      media::box("sv3d", {media::box("svhd", {media::zeros(5)}),
                          media::box("proj", {media::box("prhd", {media::zeros(16)}),
                                              media::box("equi", {media::zeros(20)})})});
  take(with_boxes(make_hdr("arib-std-b67"), dolby_record(8, 4) + sphere));
  EXPECT_THAT(body("master.m3u8"),
              HasSubstr(R"(VIDEO-RANGE=HLG,SUPPLEMENTAL-CODECS="dvh1.08.03/db4h")"));
  const auto tags = [this](const char* file) {
    return probe(url(file), "stream=color_transfer:stream_side_data=side_data_type");
  };
  EXPECT_THAT(tags("video.mp4"), testing::AllOf(HasSubstr("DOVI"), HasSubstr("Spherical")));
  EXPECT_THAT(tags("video.mp4?rendition=1"),
              testing::AllOf(Not(HasSubstr("DOVI")), HasSubstr("Spherical"), HasSubstr("bt709")));

  EXPECT_THAT(take(with_boxes(make_hdr("unknown"), dolby_record(5, 0))),
              HasSubstr("only Dolby Vision players"));
  EXPECT_THAT(body("master.m3u8"), testing::ContainsRegex("CODECS=\"dvh1.05.03,.*VIDEO-RANGE=PQ"));
  EXPECT_THAT(probe(url(), "stream=codec_tag_string"), HasSubstr("dvh1"));
}

TEST_F(PictureAndAudio, WhatIsConvertedKeepsItsColoursAndIsTagged) {
  const std::vector<std::pair<std::string, std::string>> cases{
      {"1280x720", "-c:v libx264rgb"},
      {"320x240", "-c:v png"},
      {"320x240", "-c:v mjpeg -q:v 1 -pix_fmt yuvj422p"},
      {"320x240", "-c:v mpeg4 -q:v 1"},
      {"1280x720", "-c:v mpeg4 -q:v 1 -vf scale=out_color_matrix=bt709"},
      {"1280x720", "-c:v libx264 -vf scale=out_color_matrix=bt709,format=yuv420p"},
      {"320x240",
       "-c:v libx264 -vf scale=out_color_matrix=bt709:out_range=pc,format=yuv444p -colorspace "
       "bt709 -color_range pc"}};
  const auto is_green =
      testing::Pointwise(testing::DoubleNear(5), std::vector<double>{32, 192, 64});
  for (const auto& [size, options] : cases) {
    const bool is_converted =
        take(make("a.mkv", fmt::format("-f lavfi -i color=0x20c040:s={}:d=0.2,format=rgb24 {}",
                                       size, options)),
             "--renditions 120")
            .find("converted") != std::string::npos;
    for (const char* file :
         {is_converted ? "video.mp4" : "video.mp4?rendition=1", "video.mp4?rendition=1"}) {
      EXPECT_THAT(probe(url(file), "stream=color_space,color_primaries,color_transfer,color_range"),
                  Not(HasSubstr("unknown")))
          << options;
      EXPECT_THAT(colour_of(url(file)), is_green) << options << " as " << file;
    }
    EXPECT_THAT(colour_of(url("poster.jpg")), is_green) << options;
  }
  take(make("a.mkv", "-f lavfi -i color=0x20c040:s=1280x720:d=1,format=rgb24 -c:v libx264rgb"));
  watch_in_browser("hls.js", url("master.m3u8"), "play colour=32,192,64");
}

TEST_F(PictureAndAudio, InterlacedVideoGetsAProgressiveRenditionThatAloneIsOffered) {
  const fs::path source = make_video(folder / "a.ts", 2, "-flags +ilme+ildct -vf setfield=tff");
  EXPECT_THAT(take(source), HasSubstr("--compatible adds a progressive rendition"));
  take(source, "--compatible");
  EXPECT_THAT(probe(url(), "frame=interlaced_frame"), HasSubstr("=1"));
  for (const char* file : {"master.m3u8", "ts.m3u8", "manifest.mpd"})
    EXPECT_THAT(probe(url(file), "frame=interlaced_frame"),
                testing::AllOf(HasSubstr("=0"), Not(HasSubstr("=1"))))
        << file;
}

TEST_F(PictureAndAudio, OpenGopsGetARenditionInWhichBrowsersCanSeek) {
  EXPECT_THAT(
      take(make_video(folder / "a.mkv", 8, "-g 24 -x264-params open-gop=1:bframes=4:b-adapt=0")),
      HasSubstr("open GOPs"));
  watch_in_browser("hls.js", url("master.m3u8"), "play seek=6.5 seek=2.4 seek=7 end");
}

TEST_F(PictureAndAudio, AacThatBrowsersCannotPlayIsConverted) {
  for (const auto& [file, options] : {std::pair("a.mkv", "-af pan=5.1(side)|FC=c0"),
                                      {"b.ts", "-af pan=5.1(side)|FC=c0"},
                                      {"c.mp4", "-ac 6 -profile:a aac_main"}}) {
    EXPECT_THAT(take(make_video(folder / file, 3, options)), HasSubstr("to AAC, since browsers"))
        << file;
    EXPECT_THAT(body("master.m3u8"), HasSubstr(R"(CHANNELS="6")")) << file;
  }
  watch_in_browser("hls.js", url("master.m3u8"), "play hear=440 end");
}

TEST_F(PictureAndAudio, DolbyAudioIsOfferedAsItIsBesideAac) {
  for (const auto& [codec, name] : {std::pair("ac3", "ac-3"), {"eac3", "ec-3"}}) {
    const fs::path source = make_video(folder / "a.mkv", 3, fmt::format("-c:a {} -ac 6", codec));
    take(source, "--renditions 120");
    const std::string master = body("master.m3u8");
    EXPECT_THAT(master, testing::ContainsRegex(
                            fmt::format(R"(mp4a.40.2".*AUDIO="sound".*{}".*AUDIO="dolby")", name)));
    EXPECT_THAT(body("manifest.mpd"), HasSubstr(fmt::format(R"(codecs="{}")", name)));
    const auto packets = [](const std::string& input, const char* stream) {
      return ffmpeg({"-i", input, "-map", stream, "-c", "copy", "-f", "md5", "-"});
    };
    EXPECT_EQ(packets(url("master.m3u8"), "a:1"), packets(source, "a:0")) << codec;
    EXPECT_EQ(packets(url(), "a:1"), packets(source, "a:0")) << codec;
    EXPECT_EQ(probe(rtsp_url("clip"), "stream=codec_name"), "codec_name=h264\ncodec_name=aac\n");
  }
}

TEST_F(PictureAndAudio, AllPlaylistsCoverTheSameTimeAndPlayThroughout) {
  struct Case {
    const char* arguments;
    const char* steps;
  };
  const char* const x264 = " -c:v libx264 -preset ultrafast -bf 3 -g 25 -pix_fmt yuv420p";
  const std::vector<Case> cases{
      {"-f lavfi -i testsrc2=r=1:d=1 -f lavfi -i sine=d=90",
       "play seek=70 hear=440 seek=5 seek=89 end"},
      {"-f lavfi -i testsrc2=d=4 -f lavfi -i sine=d=90",
       "play seek=3.5 reach=8 seek=50 hear=440 seek=1 seek=89 end"},
      {"-f lavfi -i testsrc2=d=60 -f lavfi -i sine=d=68",
       "play seek=65 seek=59 reach=64 seek=67 end"},
      // The frame that is shown last is not the one decoded last.
      {"-f lavfi -i testsrc2=d=9:r=1 -f lavfi -i sine=d=15 -x264-params b-adapt=0",
       "play seek=13 seek=2 seek=14 end"},
      {"-f lavfi -i testsrc2=d=12 -itsoffset 5 -f lavfi -i sine=d=7",
       "play seek=8 hear=440 seek=1 seek=11 end"},
      {"-f lavfi -i testsrc2=d=60 -f lavfi -i sine=d=3",
       "play seek=10 seek=1 hear=440 seek=59 end"},
      {"-itsoffset 5 -f lavfi -i testsrc2=d=7 -f lavfi -i sine=d=12 -fps_mode passthrough",
       "play seek=8 seek=1 hear=440 seek=11 end"}};
  for (const auto& [arguments, steps] : cases) {
    take(make("a.mkv", arguments + " -c:a aac"s + x264));
    EXPECT_THAT(playlist_times(), testing::SizeIs(1)) << arguments;
    SCOPED_TRACE(arguments);
    watch_in_browser("hls.js", url("master.m3u8"), steps);
    watch_in_browser("dash.js", url("manifest.mpd"), steps);
  }
}

TEST_F(PictureAndAudio, FramesThatAnEditListHidesAreNotShown) {
  // Red until 1.6 s and from 4 s on, and green between.
  make("whole.mp4",
       "-f lavfi -i color=red:d=6,drawbox=c=0x20c040:t=fill:enable=between(t\\,1.59\\,3.99) -f "
       "lavfi -i sine=d=6 -c:v libx264 -g 250 "
       "-sc_threshold 0 -vf "
       "setparams=colorspace=smpte170m:color_primaries=bt709:color_trc=iec61966-2-1");
  take(make("cut.mp4", "-ss 1.6 -i {0}/whole.mp4 -t 2.2 -c copy"));
  for (const auto& [player, file] :
       {std::pair("hls.js", "master.m3u8"), {"dash.js", "manifest.mpd"}})
    watch_in_browser(player, url(file), "always=32,192,64 lasts=2.3 play end");
  take(folder / "whole.mp4");
  for (const auto& [player, file] :
       {std::pair("hls.js", "master.m3u8"), {"dash.js", "manifest.mpd"}})
    watch_in_browser(player, url(file + "?start=1.6&end=3.95&exact=true"s),
                     "always=32,192,64 lasts=2.35 play end");
}

}  // namespace
}  // namespace stripecast::tests
