// Whatever people bring must play over every protocol, with its own frames and in step.

#include <fmt/format.h>

#include <boost/json.hpp>
#include <future>
#include <map>
#include <set>

#include "support/text.hpp"
#include "tests/support/program_fixture.hpp"

namespace stripecast::tests {
namespace {

using testing::HasSubstr;

struct DecodedStreams {
  std::vector<Frame> video;
  std::vector<Frame> audio;
};

bool has_stream(const std::string& input, const std::string& kind) {
  return probe(input, "stream=codec_type").find(kind) != std::string::npos;
}

// How much later `seen` shows the same frames than `original`, by a frame that only occurs once.
std::optional<double> delay(const std::vector<Frame>& original, const std::vector<Frame>& seen) {
  const auto count = [](const std::vector<Frame>& frames, const Frame& frame) {
    return std::ranges::count(frames, frame.hash, &Frame::hash);
  };
  // From the end, since ffmpeg guesses the time of the first frame over RTSP.
  for (auto frame = original.rbegin(); frame != original.rend(); ++frame) {
    if (count(original, *frame) == 1 && count(seen, *frame) == 1) {
      return std::ranges::find(seen, frame->hash, &Frame::hash)->time - frame->time;
    }
  }
  return std::nullopt;
}

// Only MP4 can hide the frames that an edit list does; the others may show up to `hidden` more.
void expect_same(const DecodedStreams& original, const DecodedStreams& seen, std::size_t hidden,
                 const std::string& context) {
  const std::vector<std::string> wanted = hashes(original.video);
  const std::vector<std::string> got = hashes(seen.video);
  EXPECT_TRUE(wanted.empty() || !std::ranges::search(got, wanted).empty())
      << context << ": other pictures";
  EXPECT_LE(got.size(), wanted.size() + hidden) << context;
  // So it is with an encoder's run-in of a frame or three.
  EXPECT_NEAR(seen.audio.size(), original.audio.size(), 3.0 + 2 * hidden) << context;
  const auto video_delay = delay(original.video, seen.video);
  const auto audio_delay = delay(original.audio, seen.audio);
  if (video_delay && audio_delay) {
    EXPECT_NEAR(*audio_delay, *video_delay, 0.005) << context;
  }
}

class Formats : public ProgramFixture {
 protected:
  // Returns what `add` said.
  std::string expect_plays_everywhere(const fs::path& source, std::size_t hidden = 0) {
    const std::string name = source.filename();
    if (!server) {
      init();
      serve();
    }
    Finished added = run(command("add", {source, "--name", name}));
    // HLS and DASH would offer only the rendition, and it is the source's frames that we compare.
    if (added.err.find("open GOPs") != std::string::npos)
      added = run(command("add", {source, "--name", name, "--replace", "--no-compatible"}));
    EXPECT_EQ(added.status, 0) << added.err;
    const std::string mp4 = write_file(folder / "stored.mp4", exported(name));
    const std::string codecs = probe(mp4, "stream=codec_name");
    const bool has_video = has_stream(mp4, "video");
    const bool has_audio = has_stream(mp4, "audio");
    const auto decode_both = [=](const Arguments& input) {
      const auto frames = decode_streams(input, has_video, has_audio);
      return DecodedStreams{frames.first, frames.second};
    };

    const DecodedStreams stored = decode_both({mp4});
    if (added.err.find("converted") == std::string::npos)
      expect_same(decode_both({source}), stored, 0, name);
    if (has_video && added.err.find("to H.264") == std::string::npos) {
      EXPECT_EQ(hashes(stored.video), frame_hashes({source})) << name;
    }

    const DecodedStreams adaptive{stored.video, adaptive_audio(name, stored.audio, added.err)};
    std::map<std::string, std::future<DecodedStreams>> views;
    const auto watch = [&](const std::string& how, const Arguments& input) {
      views[how] = std::async(std::launch::async, decode_both, input);
    };
    watch("MP4", {http_url(name)});
    watch("HLS", {http_url(name, "master.m3u8")});
    const auto has = [&codecs](const char* codec) {
      return codecs.find(codec) != std::string::npos;
    };
    if (!has("vp9") && !has("av1") && !has("opus"))
      watch("HLS with TS", {http_url(name, "ts.m3u8")});
    // ffmpeg 5.1 cannot receive AV1, and long clips would take as long as they last.
    const double seconds = (has_video ? stored.video : stored.audio).back().time;
    if (!has("av1") && seconds < 20) watch("RTSP", {"-rtsp_transport", "tcp", rtsp_url(name)});
    // It also ends a DASH clip with its shortest track.
    const Arguments dash{http_url(name, "manifest.mpd")};
    expect_same(adaptive,
                {has_video ? decode(dash) : std::vector<Frame>(),
                 has_audio ? decode(dash, "a:0") : std::vector<Frame>()},
                hidden, name + " over DASH");
    for (auto& [how, view] : views)
      expect_same(how == "HLS" ? adaptive : stored, view.get(), how == "MP4" ? 0 : hidden,
                  fmt::format("{} over {}", name, how));

    const HttpReply poster = get(http_url(name, "poster.jpg"));
    EXPECT_EQ(poster.status, has_video ? 200 : 404) << name;
    return added.err;
  }

  // What HLS and DASH play, if `add` has `said` that it differs: with silence around it, or as AAC.
  [[nodiscard]] std::vector<Frame> adaptive_audio(const std::string& name,
                                                  const std::vector<Frame>& own,
                                                  const std::string& said) const {
    const bool is_replaced = said.find("also gets AAC") != std::string::npos;
    if (!is_replaced && said.find("get silence") == std::string::npos) return own;
    const boost::json::value clip = boost::json::parse(get("/api/clips/" + name).body);
    const std::size_t last = clip.at("renditions").as_array().size() - 1;
    std::vector<Frame> alone =
        decode({http_url(name, fmt::format("video.mp4?rendition={}", last))}, "a:0");
    EXPECT_NEAR(alone.front().time, 0, 0.06) << name;
    EXPECT_NEAR(alone.back().time, clip.at("duration_s").to_number<double>(), 0.1) << name;
    if (!is_replaced) {
      EXPECT_NEAR(delay(own, alone).value(), 0, 0.005) << name;
    }
    return alone;
  }

  // `options` come before the input.
  fs::path remake(const fs::path& input, std::string_view options, const std::string& name,
                  std::string_view output_options) {
    ffmpeg(words(options) + Arguments{"-i", input} + words(output_options) +
           Arguments{folder / name});
    return folder / name;
  }

  [[nodiscard]] std::string stored(const std::string& name, const std::string& entries) const {
    return probe(http_url(name), entries);
  }
};

struct Kind {
  const char* file;
  const char* options;
  const char* note;  // Part of what `add` says; empty if it says nothing.
};

void PrintTo(const Kind& kind, std::ostream* out) { *out << kind.file; }

class Kinds : public Formats, public testing::WithParamInterface<Kind> {};

INSTANTIATE_TEST_SUITE_P(
    , Kinds,
    testing::Values(
        Kind{"plain.mp4", "", ""},
        Kind{"open-gop.mkv", "-g 24 -x264-params open-gop=1:bframes=4:b-adapt=0",
             "it has open GOPs"},
        Kind{"one-gop.flv", "-x264-params keyint=infinite", ""},
        Kind{"wrapping-clock.ts", "-muxdelay 0 -output_ts_offset 95442", ""},
        Kind{"variable-rate.mp4",
             "-vf select=lt(n\\,30)+gt(n\\,55)*not(mod(n\\,3)) -fps_mode passthrough",
             "get silence"},
        Kind{"short-sound.mp4", "-af atrim=end=1", "get silence"},
        Kind{"late-sound.mkv", "-af asetpts=PTS+2.2/TB,atrim=end=3", "get silence"},
        Kind{"hevc.mov", "-c:v libx265 -preset ultrafast -x265-params log-level=error",
             "--compatible"},
        Kind{"vp9-opus.webm", "-c:v libvpx-vp9 -deadline realtime -c:a libopus", ""},
        Kind{"av1.mp4", "-c:v libaom-av1 -cpu-used 8 -usage realtime -s 160x120", ""},
        Kind{"h264-mp3.avi", "-c:a libmp3lame", "does not say when each frame is shown"},
        Kind{"ten-bit.mkv", "-pix_fmt yuv420p10le -c:a flac", "yuv420p10le"},
        Kind{"interlaced.mpg", "-c:v mpeg2video -flags +ilme+ildct -c:a mp2",
             "mpeg2video) to H.264"},
        Kind{"vp8-vorbis.webm", "-c:v libvpx -deadline realtime -c:a libvorbis", "vorbis) to AAC"},
        Kind{"old.wmv", "-c:v wmv2 -c:a wmav2", "wmv2) to H.264"},
        Kind{"odd-rgb.gif", "-an -c:v gif -s 161x121", "gif) to H.264"},
        Kind{"raw.h264", "-an", "to H.264"},
        Kind{"sound.mp3", "-vn -c:a libmp3lame -ar 22050", "also gets AAC"},
        Kind{"sound.opus", "-vn -c:a libopus", ""},
        Kind{"sound.wav", "-vn -c:a pcm_s24le -ar 192000", "to AAC"}),
    [](const auto& each) {
      std::string name = each.param.file;
      std::ranges::replace_if(
          name, [](char letter) { return letter == '-' || letter == '.'; }, '_');
      return name;
    });

TEST_P(Kinds, PlaysEverywhere) {
  const auto& [file, options, note] = GetParam();
  const std::string said = expect_plays_everywhere(make_video(folder / file, 3, options));
  EXPECT_THAT(said, HasSubstr(note));
  EXPECT_EQ(said.empty(), *note == '\0') << said;
}

TEST_F(Formats, AnEditListKeepsItsRunInHidden) {
  expect_plays_everywhere(
      remake(make_video(folder / "whole.mp4", 4), "-ss 1.6", "cut.mp4", "-c copy"), 15);
}

TEST_F(Formats, AnEditListKeepsItsEarlyEnd) {
  // Phones trim by shortening the edit, which ffmpeg cannot: 3,000 ms become 1,500.
  std::string bytes = read_file(make_video(folder / "whole.mp4", 3, "-an"));
  bytes.replace(bytes.rfind("elst") + 12, 4, "\0\0\x05\xdc", 4);
  expect_plays_everywhere(write_file(folder / "trimmed.mp4", bytes), 3);
  EXPECT_EQ(frame_hashes({http_url("trimmed.mp4")}).size(), 38);
}

TEST_F(Formats, RecordingsJoinedEndToEndPlayThrough) {
  const std::string part = read_file(make_video(folder / "part.ts", 2));
  add(write_file(folder / "joined.ts", part + part));
  serve();
  const std::vector<Frame> frames = decode({http_url("joined")});
  EXPECT_EQ(frames.size(), 100);
  EXPECT_NEAR(frames.back().time, 4, 0.15);
}

TEST_F(Formats, RotationShapeAndColourSurviveCopyingAndConverting) {
  const std::string entries =
      "stream=display_aspect_ratio,color_transfer,color_primaries:stream_side_data=rotation";
  const std::string tags =
      " -vf setparams=color_primaries=bt2020:color_trc=arib-std-b67:colorspace=bt2020nc";
  // FFmpeg 6 replaced the one way to ask for it by the other.
  const bool is_input_option =
      ffmpeg({"-h", "full"}).find("-display_rotation") != std::string::npos;
  for (const std::string pixels : {"yuv420p", "yuv444p"}) {
    const fs::path plain =
        make_video(folder / "plain.mp4", 1, fmt::format("-pix_fmt {}{}", pixels, tags));
    const fs::path source = remake(
        plain, is_input_option ? "-display_rotation 90" : "", pixels + ".mov",
        is_input_option ? "-c copy -aspect 16:9" : "-c copy -aspect 16:9 -metadata:s:v rotate=90");
    ASSERT_THAT(probe(source, entries), HasSubstr("arib-std-b67"));
    expect_plays_everywhere(source);
    const std::string name = source.filename();
    EXPECT_EQ(stored(name, entries), probe(source, entries));
    const std::string init = write_file(
        folder / "init.mp4", get(http_url(name, version_of(name) + "-0-0-0.init.mp4")).body);
    EXPECT_THAT(probe(init, entries), HasSubstr("rotation=90"));
    EXPECT_EQ(probe(http_url(name, "poster.jpg?width=90"), "stream=width,height"),
              "width=90\nheight=160\n");
  }
}

TEST_F(Formats, ConvertedAudioStaysInStep) {
  // The video turns white and the audio starts at the same instant.
  const std::string flash =
      "-vf drawbox=c=black:t=fill:enable=lt(t\\,1) -af volume=0:enable=lt(t\\,1) ";
  init();
  serve();
  for (const auto& [file, codecs] : {std::pair("a.mkv", "-c:a ac3"),
                                     {"b.ts", "-c:v mpeg2video -c:a mp2"},
                                     {"c.mov", "-c:a pcm_s16be"}}) {
    add(make_video(folder / file, 3, flash + codecs), {"--name", file});
    for (const char* form : {"video.mp4", "master.m3u8", "ts.m3u8"}) {
      EXPECT_NEAR(audio_lag({http_url(file, form)}), audio_lag({folder / file}), 0.03)
          << file << " as " << form;
    }
  }
}

TEST_F(Formats, WhatCannotBeKeptIsNamedOrRefused) {
  init();
  const fs::path source = make_video(folder / "two.mkv", 1, "-map 0 -map 0 -map 1 -c:a ac3");
  expect_failure(run(command("add", {source, "--no-convert"})),
                 "forbids converting track 3 (audio, ac3) to AAC");
  EXPECT_THAT(run(command("add", {source})).err, HasSubstr("track 2 (video, h264) is left out"));

  const fs::path locked =
      make_video(folder / "locked.mp4", 1,
                 "-encryption_scheme cenc-aes-ctr -encryption_key 00112233445566778899aabbccddeeff "
                 "-encryption_kid 00112233445566778899aabbccddeeff");
  expect_failure(run(command("add", {locked})), "encrypted");
  const fs::path endless = remake(make_video(folder / "short.mp4", 1, "-an"), "-itsscale 400000",
                                  "endless.mkv", "-c copy");
  expect_failure(run(command("add", {endless})), "100 hours, which is the limit");
}

// The files that phones, cameras and common tools really write, where the project has them at hand.
class RealFiles : public Formats, public testing::WithParamInterface<int> {};

constexpr int kShards = 4;
INSTANTIATE_TEST_SUITE_P(, RealFiles, testing::Range(0, kShards));

TEST_P(RealFiles, PlayEverywhere) {
  const fs::path media = fs::path(STRIPECAST_SOURCES) / ".." / "shared" / "media";
  if (!fs::exists(media)) GTEST_SKIP() << "there are no sample files in ../shared/media";
  const std::set<fs::path> files(fs::directory_iterator(media), {});
  for (int number = 0; const fs::path& file : files) {
    if (!file.has_extension() || file.extension() == ".md" || number++ % kShards != GetParam())
      continue;
    // Minutes of 1080p take too long to decode six times in every run.
    if (std::stod(std::string(split_once(probe(file, "format=duration"), '=').second)) > 60)
      continue;
    const std::string flags = probe(file, "packet=flags");
    expect_plays_everywhere(file, static_cast<std::size_t>(std::ranges::count(flags, 'D')));
  }
}

}  // namespace
}  // namespace stripecast::tests
