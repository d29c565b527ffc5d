// Chromium, mpv and GStreamer.

#include <fmt/format.h>

#include "support/text.hpp"
#include "tests/support/clip_fixture.hpp"

namespace stripecast::tests {
namespace {

class Browser : public ProgramFixture, public testing::WithParamInterface<std::string> {
 protected:
  // The steps are those of tests/browser/page.js.
  void watch(const std::string& clip, std::string_view steps, const std::string& query = "") {
    const std::map<std::string, std::string> files{
        {"video", "video.mp4"}, {"hls.js", "master.m3u8"}, {"dash.js", "manifest.mpd"}};
    const std::string url = http_url(clip, files.at(GetParam())) + query;
    SCOPED_TRACE(clip);
    watch_in_browser(GetParam(), url, steps);
  }
};

INSTANTIATE_TEST_SUITE_P(, Browser, testing::Values("video", "hls.js", "dash.js"),
                         [](const auto& each) {
                           return each.param.substr(0, each.param.find('.'));
                         });

TEST_P(Browser, PlaysSeeksAndSwitchesRenditionAudioAndSubtitles) {
  make_video(folder / "plain.mp4", 60, "-preset ultrafast");
  ffmpeg(Arguments{"-i", folder / "plain.mp4"} +
         words("-f lavfi -i sine=f=880:r=48000:d=60 -map 0 -map 1 -c copy -c:a:1 aac "
               "-metadata:s:a:0 language=eng "
               "-metadata:s:a:1 language=fre -disposition:a:0 0 -disposition:a:1 default") +
         Arguments{folder / "Café #1.mkv"});
  write_file(folder / "Café #1.en.srt", "1\n00:00:40,000 --> 00:00:59,000\nClosed\n");
  write_file(folder / "Café #1.fr.srt", "1\r\n00:00:40,000 --> 00:00:59,000\r\nFerm\xe9\r\n");
  add(folder / "Café #1.mkv", words("--renditions 120"));
  serve();
  if (GetParam() == "video") {
    watch("Café #1",
          "play hear=880 seek=30 subtitles=subtitles-1.vtt seek=41 read=Fermé seek=59 end");
    watch("Café #1", "play shape=160x120 hear=880", "?rendition=1");
  } else {
    watch("Café #1",
          "play hear=880 rendition=120 seek=20 rendition=240 audio=en hear=440 seek=41 "
          "subtitles=en read=Closed subtitles=fr read=Fermé seek=59 end");
    EXPECT_EQ(stat("views"), 1);
    watch("Café #1", "play subtitles=en read=Closed end", "?start=38&end=46");
  }
}

TEST_P(Browser, PlaysEveryCodecThatItCanDecode) {
  const std::vector<std::tuple<std::string, std::string, std::string>> cases{
      {"vp9-opus.webm", "-c:v libvpx-vp9 -deadline realtime -c:a libopus", ""},
      {"av1.mkv", "-c:v libaom-av1 -cpu-used 8 -usage realtime -s 160x120", ""},
      {"mpeg4-mp3.avi", "-c:v mpeg4 -c:a libmp3lame", "--compatible"},
      {"surround.mkv", "-pix_fmt yuv444p -c:a ac3 -af pan=5.1(side)|FC=c0", ""},
      {"sound-only.flac", "-vn -c:a flac", ""},
      {"hevc.mov", "-c:v libx265 -preset ultrafast -x265-params log-level=error", "--compatible"}};
  for (const auto& [file, options, flags] : cases)
    add(make_video(folder / file, 3, options), words(flags));
  serve();
  for (const auto& [file, options, flags] : cases) {
    const bool needs_other = GetParam() == "video" && file == "hevc.mov";
    watch(fs::path(file).stem(), "play hear=440 seek=2 end", needs_other ? "?rendition=1" : "");
  }
}

class Players : public ProgramFixture {
 protected:
  void SetUp() override {
    add(source = make_video(folder / "clip.mp4", 8));
    serve();
  }

  fs::path source;
};

TEST_F(Players, MpvPlaysPausesAndSeeks) {
  const fs::path script = write_file(folder / "steps.lua", R"(
    local step = "pause"
    mp.observe_property("time-pos", "number", function(_, time)
      if step == "pause" and time and time > 0.5 then
        step = "paused"
        mp.set_property_bool("pause", true)
        mp.add_timeout(1, function() step = "seek"; mp.set_property_bool("pause", false) end)
      elseif step == "seek" and time and time > 1.5 then
        step = "sought"
        mp.commandv("seek", "6", "absolute")
      elseif step == "sought" and time then
        print(string.format("AT %.3f %.3f", time, mp.get_property_number("avsync", 0)))
      end
    end))");
  // ffmpeg 5.1, and so mpv on it, cannot seek in HLS with fragmented MP4.
  for (const Arguments& input : {Arguments{http_url("clip")},
                                 {http_url("clip", "ts.m3u8")},
                                 {http_url("clip", "manifest.mpd")},
                                 {rtsp_url("clip")},
                                 {"--rtsp-transport=udp", rtsp_url("clip")}}) {
    const std::string out =
        must_run(words("mpv --no-config --vo=null --ao=null --ytdl=no --quiet") +
                 Arguments{"--script=" + script.string()} + input);
    std::vector<double> times;
    for (const std::string_view line : split(out, '\n')) {
      const std::vector<std::string_view> fields = split(line, ' ');
      if (fields.size() == 4 && fields[1] == "AT")
        times.push_back(parse_number<double>(fields[2]).value());
    }
    ASSERT_FALSE(times.empty()) << out;
    EXPECT_GT(times.back(), 7.5) << input.back();
    EXPECT_EQ(std::ranges::count_if(times, [](double time) { return time > 2.5 && time < 4.9; }), 0)
        << input.back();
  }
}

TEST_F(Players, GStreamersPlaybinStaysInStepAndEndsAfterASeek) {
  add(make_video(folder / "reordered.mp4", 12, "-x264-params bframes=3:b-adapt=0"));
  const std::string out =
      must_run({STRIPECAST_PROGRAMS "/gstreamer-viewer", rtsp_url("reordered"), "playbin", "6"});
  std::map<std::string_view, std::vector<double>> after_seek;
  for (const std::string_view line : split(out, '\n')) {
    const std::vector<std::string_view> fields = split(line, ' ');
    if (parse_number<double>(fields.at(1)) > 5)
      after_seek[fields[0]].push_back(parse_number<double>(fields.at(2)).value());
  }
  ASSERT_EQ(after_seek["video"].size(), 150);
  for (const std::size_t second : {0, 1, 2, 3}) {
    const double video_error = after_seek["video"].at(25 * second) - static_cast<double>(second);
    const double audio_error =
        after_seek["audio"].at(47 * second) - static_cast<double>(47 * second) * 1024 / 48'000;
    EXPECT_NEAR(video_error, audio_error, 0.06) << second;
  }
}

TEST_F(Players, GStreamerPlaysPausesAndSeeks) {
  const std::vector<std::string> all = frame_hashes({source});
  for (const char* protocol : {"tcp", "udp"}) {
    const std::string out =
        must_run({STRIPECAST_PROGRAMS "/gstreamer-viewer", rtsp_url("clip"), protocol, "6"});
    // It prints each frame's hash and position, and "seek" when it does.
    const std::size_t seek = out.find("seek\n");
    std::vector<std::string> before;
    for (const auto line : split(std::string_view(out).substr(0, seek), '\n'))
      before.emplace_back(split_once(line, ' ').first);
    ASSERT_GE(before.size(), 50) << protocol;
    EXPECT_EQ(before, std::vector(all.begin(), all.begin() + std::ssize(before))) << protocol;

    const std::vector<std::string_view> after = split(std::string_view(out).substr(seek + 5), '\n');
    ASSERT_EQ(after.size(), 50) << protocol << "\n" << out;
    for (std::size_t frame = 0; frame < after.size(); ++frame) {
      EXPECT_EQ(split_once(after[frame], ' ').first, all[150 + frame]) << protocol;
    }
    // GStreamer bends the later positions toward the times at which the packets arrived.
    EXPECT_NEAR(parse_number<double>(split_once(after.front(), ' ').second).value(), 6, 0.5)
        << protocol;
  }
}

}  // namespace
}  // namespace stripecast::tests
