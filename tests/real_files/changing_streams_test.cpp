// Broadcasts and recorders: streams that change as they go, have gaps, or just stop.
#include <cstring>
#include <span>

#include "tests/support/clip_fixture.hpp"

namespace stripecast::tests {
namespace {

using testing::HasSubstr;
using testing::Not;

class ChangingStreams : public ClipFixture {
 protected:
  // Transport streams of 4 s each, end to end.
  fs::path join(const std::vector<std::string_view>& parts) {
    std::string bytes;
    for (const std::string_view options : parts)
      bytes += read_file(make_video(folder / "part.ts", 4, options));
    return write_file(folder / "joined.ts", bytes);
  }

  // As a browser plays it: frame after frame, whatever their times.
  [[nodiscard]] std::vector<std::int16_t> sound(const std::string& file = "video.mp4") const {
    const std::string bytes =
        ffmpeg(Arguments{"-xerror", "-i", url(file)} + words("-map a:0 -ac 1 -ar 8000 -f s16le -"));
    std::vector<std::int16_t> samples(bytes.size() / 2);
    std::memcpy(samples.data(), bytes.data(), 2 * samples.size());
    return samples;
  }

  [[nodiscard]] double seconds_of_tone() const {
    const std::vector<std::int16_t> samples = sound();
    double seconds = 0;
    for (std::span rest(samples); rest.size() >= 80; rest = rest.subspan(80))
      seconds += std::ranges::max(rest.first(80)) > 300 ? 0.01 : 0;
    return seconds;
  }
};

TEST_F(ChangingStreams, KeepAllOfAudioThatChangesItsFormat) {
  struct Case {
    std::vector<std::string_view> parts;
    const char* format;
  };
  const std::vector<Case> cases{
      {{"-ac 2", "-ac 6"}, "sample_rate=48000\nchannels=6"},
      {{"-ar 44100", "-ar 48000"}, "sample_rate=48000\nchannels=1"},
      {{"-c:a libmp3lame -ar 32000", "-c:a libmp3lame -ac 2"}, "sample_rate=48000\nchannels=2"},
      {{"-c:a ac3 -ac 2", "-c:a ac3 -ac 6"}, "sample_rate=48000\nchannels=6"}};
  const std::vector<std::string> pictures = frame_hashes({join({"", ""})});
  for (const auto& [parts, format] : cases) {
    EXPECT_THAT(take(join(parts)), HasSubstr("changes midway")) << parts[0];
    EXPECT_THAT(probe(url(), "stream=sample_rate,channels"), HasSubstr(format)) << parts[0];
    EXPECT_NEAR(seconds_of_tone(), 8, 0.15) << parts[0];
    EXPECT_EQ(frame_hashes({url()}), pictures) << parts[0];
  }
  take(join({"-ac 2", "-ac 6"}));
  watch_in_browser("hls.js", url("master.m3u8"), "play seek=3 seek=6 hear=440 end");
  expect_failure(run(command("add", {folder / "joined.ts", "--no-convert"})),
                 "its format changes midway");
}

TEST_F(ChangingStreams, KeepAllOfVideoThatChangesItsFormat) {
  for (const char* codec : {"", "-c:v mpeg2video", "-c:v libx265 -x265-params log-level=error"}) {
    const std::string wide = fmt::format("{} -s 640x360 -aspect 16:9", codec);
    EXPECT_THAT(take(join({codec, wide, wide})), HasSubstr("changes midway")) << codec;
    EXPECT_NEAR(frame_hashes({url("master.m3u8")}).size(), 300, 1) << codec;
    EXPECT_THAT(probe(url(), "stream=width,height,display_aspect_ratio"),
                HasSubstr("width=640\nheight=360\ndisplay_aspect_ratio=16:9"));
    const std::string left_edge =
        ffmpeg(Arguments{"-i", url()} +
               words("-frames:v 1 -vf crop=64:360:0:0,scale=1:1 -pix_fmt gray -f rawvideo -"));
    EXPECT_LT(static_cast<unsigned char>(left_edge.at(0)), 5) << "the narrower part has bars";
  }
}

TEST_F(ChangingStreams, FollowAnFlvsNewSequenceHeader) {
  constexpr std::size_t kHeaderSize = 13;
  const std::string first = read_file(make_video(folder / "a.flv", 3, "-an"));
  const std::string second = read_file(
      make_video(folder / "b.flv", 3, "-an -s 160x120 -profile:v baseline -output_ts_offset 3.08"));
  EXPECT_THAT(take(write_file(folder / "joined.flv", first + second.substr(kHeaderSize))),
              HasSubstr("changes midway"));
  EXPECT_EQ(frame_hashes({"-xerror", url()}).size(), 150);
}

TEST_F(ChangingStreams, JoinPartsUnderOtherPidsWithoutConverting) {
  const std::string outer = read_file(make_video(folder / "outer.ts", 4));
  const std::vector<std::string> once = frame_hashes({folder / "outer.ts"});
  const std::vector<std::string> pictures = once + once + once;
  for (const char* middle :
       {"-mpegts_start_pid 0x200", "-streamid 1:0x300",
        "-mpegts_start_pid 0x200 -mpegts_pmt_start_pid 0x300 -mpegts_service_id 7",
        "-streamid 0:0x101 -streamid 1:0x100"}) {
    const std::string inner =
        read_file(make("inner.ts", "-i {0}/outer.ts -c copy " + std::string(middle)));
    const std::string said =
        take(write_file(folder / "joined.ts", fmt::format("{0}{1}{0}", outer, inner)));
    EXPECT_THAT(said, HasSubstr("3 parts")) << middle;
    EXPECT_THAT(said, Not(HasSubstr("converted"))) << middle;
    EXPECT_EQ(frame_hashes({url()}), pictures) << middle;
    EXPECT_NEAR(seconds_of_tone(), 12, 0.15) << middle;
    EXPECT_NEAR(details().at("duration_s").to_number<double>(), 12, 0.15) << middle;
  }
}

TEST_F(ChangingStreams, JoinPartsInOtherCodecs) {
  EXPECT_THAT(take(join({"", "-c:v mpeg2video -c:a mp2", ""})),
              HasSubstr("part 2: converted track 1 (video, mpeg2video)"));
  EXPECT_NEAR(frame_hashes({url()}).size(), 300, 1);
  EXPECT_NEAR(seconds_of_tone(), 12, 0.2);
}

TEST_F(ChangingStreams, KeepTheirPlaceWhenATrackPausesForLong) {
  EXPECT_THAT(take(join({"", "-an", "-an", "-an", ""})), HasSubstr("s of silence"));
  EXPECT_NEAR(decode({url()}).back().time, 20, 0.2);
  EXPECT_NEAR(sound().size() / 8000.0, 20, 0.2);
  EXPECT_NEAR(seconds_of_tone(), 8, 0.15);
}

TEST_F(ChangingStreams, KeepAToneInItsPlaceDespiteGapsAndOverlaps) {
  struct Case {
    const char* file;
    const char* options;
    const char* note;
  };
  // The first drops 3 frames in 47, and the last makes the clock run 2 % faster than the samples.
  const char* const gaps = "-bsf:a noise=amount=0:drop=between(mod(n\\,47)\\,20\\,22)";
  const std::string opus = fmt::format("-c:a libopus {}", gaps);
  const std::string mp3 = fmt::format("-c:a libmp3lame {}", gaps);
  const std::string ac3 = fmt::format("-c:a ac3 {}", gaps);
  for (const auto& [file, options, note] :
       std::vector<Case>{{"a.ts", gaps, "has gaps"},
                         {"b.mkv", gaps, "has gaps"},
                         {"c.mp4", gaps, "has gaps"},
                         {"d.mkv", opus.c_str(), "has gaps"},
                         {"e.mkv", mp3.c_str(), "has gaps"},
                         {"f.mkv", ac3.c_str(), "to AAC"},
                         {"g.mkv", "-bsf:a setts=ts=TS*0.98", "overlaps itself"}}) {
    const fs::path source = make_video(
        folder / file, 10, fmt::format("-bf 0 -af volume=0:enable=lt(t\\,9) {}", options));
    EXPECT_THAT(take(source), HasSubstr(note)) << file;
    for (const char* form : {"video.mp4", "master.m3u8"}) {
      const std::vector<std::int16_t> samples = sound(form);
      const auto onset =
          std::ranges::find_if(samples, [](std::int16_t each) { return each > 1000; }) -
          samples.begin();
      EXPECT_NEAR(onset / 8000.0, *file == 'g' ? 8.82 : 9, 0.075) << file << " as " << form;
    }
  }
}

TEST_F(ChangingStreams, LeaveAudioAloneWhoseStampsOnlyJitter) {
  const fs::path source =
      make_video(folder / "a.mkv", 6, "-bsf:a setts=ts=TS+mod(8-mod(N\\,8)\\,8)*15");
  EXPECT_EQ(take(source), "");
  EXPECT_EQ(hashes(decode({url()}, "a")), hashes(decode({source}, "a")));
}

TEST_F(ChangingStreams, AreTakenWithAWarningIfTheyStopAndNeverStatedALength) {
  const std::string fragments =
      read_file(make_video(folder / "a.mp4", 6, "-movflags frag_keyframe+empty_moov"));
  const std::size_t last = fragments.rfind("moof");
  const std::string live = read_file(make_video(folder / "a.mkv", 6, "-live 1"));
  const std::string flv =
      read_file(make_video(folder / "a.flv", 6, "-flvflags no_duration_filesize"));
  for (const std::string& bytes :
       {fragments.substr(0, last + 2), fragments.substr(0, last + 150),
        fragments.substr(0, last + 9000), live.substr(0, live.size() * 9 / 10),
        flv.substr(0, flv.size() * 9 / 10)}) {
    EXPECT_THAT(take(write_file(folder / "cut", bytes)), HasSubstr("it is cut off"))
        << bytes.size();
    EXPECT_GE(frame_hashes({"-xerror", url()}).size(), 125) << bytes.size();
  }
  const std::string indexed = read_file(make_video(
      folder / "b.mp4", 6, "-movflags frag_keyframe+empty_moov+global_sidx+default_base_moof"));
  expect_failure(run(command("add", {write_file(folder / "short.mp4",
                                                indexed.substr(0, indexed.rfind("moof") - 9000))})),
                 "--salvage");
}

}  // namespace
}  // namespace stripecast::tests
