#include <fmt/format.h>

#include <random>

#include "media/adaptive/playlist_reader.hpp"
#include "support/text.hpp"
#include "tests/support/program_fixture.hpp"

namespace stripecast::tests {
namespace {

using testing::HasSubstr;
using testing::Not;

class Segments : public ProgramFixture {
 protected:
  void serve_clip(double seconds, std::string_view options = "", std::string_view flags = "") {
    add(source = make_video(folder / "clip.mp4", seconds, options), words(flags));
    serve();
  }

  [[nodiscard]] HttpReply part(const std::string& file, std::string_view headers = "") const {
    return get("/clips/clip/" + file, headers);
  }

  [[nodiscard]] media::MediaPlaylist playlist(const std::string& master = "master.m3u8") const {
    return media::read_media_playlist(
        part(media::read_master_playlist(part(master).body).at(0).video).body);
  }

  [[nodiscard]] std::vector<std::string> source_video_tracks(std::size_t first,
                                                             std::size_t end) const {
    const std::vector<std::string> all = frame_hashes({source});
    return {all.begin() + static_cast<std::ptrdiff_t>(first),
            all.begin() + static_cast<std::ptrdiff_t>(end)};
  }

  fs::path source;
};

TEST_F(Segments, AreCacheableTrueToTheirPlaylistAndServedInRanges) {
  serve_clip(7);
  std::mt19937 random(3);
  for (const std::string master : {"master.m3u8", "ts.m3u8"}) {
    const std::string text = part(master).body;
    const double bandwidth = std::stod(text.substr(text.find(":BANDWIDTH=") + 11));
    const media::MediaPlaylist list = playlist(master);
    ASSERT_EQ(list.segments.size(), 4);
    const std::string init = list.initialization ? part(list.initialization->uri).body : "";
    for (const auto& [duration, uri, range] : list.segments) {
      HttpReply whole = part(uri);
      EXPECT_THAT(whole.headers["cache-control"], HasSubstr("immutable"));
      EXPECT_FALSE(whole.headers.contains("set-cookie"));
      EXPECT_EQ(part(uri, "If-None-Match: " + whole.headers["etag"] + "\r\n").status, 304);
      EXPECT_LE(whole.body.size() * 8 / media::to_seconds(duration), bandwidth) << uri;
      // Each decodes alone.
      EXPECT_EQ(frame_hashes({write_file(folder / "alone", init + whole.body)}).size(),
                duration / std::chrono::milliseconds(40));
      for (const std::size_t first : {std::size_t{5}, random() % whole.body.size()}) {
        const std::size_t size = 1 + random() % (whole.body.size() - first);
        EXPECT_TRUE(
            part(uri, fmt::format("Range: bytes={}-{}\r\n", first, first + size - 1)).body ==
            whole.body.substr(first, size));
      }
    }
  }
}

TEST_F(Segments, SeekInFfmpeg) {
  serve_clip(8);
  for (const char* master : {"ts.m3u8", "manifest.mpd"}) {
    const std::vector<std::string> seen =
        frame_hashes({"-noaccurate_seek", "-ss", "4.1", http_url("clip", master)});
    ASSERT_GE(seen.size(), 75) << master;
    EXPECT_LE(seen.size(), 150) << master;
    EXPECT_EQ(seen, source_video_tracks(200 - seen.size(), 200)) << master;
  }
}

TEST_F(Segments, MakeAnExcerpt) {
  serve_clip(10, "-bf 0");
  for (const std::string master : {"master.m3u8", "ts.m3u8", "manifest.mpd"}) {
    EXPECT_EQ(frame_hashes({http_url("clip", master + "?start=3.5&end=0:07.2")}),
              source_video_tracks(75, 180))
        << master;
  }
  EXPECT_NEAR(decode({http_url("clip", "master.m3u8?start=3&end=5")}, "a").size(),
              2 * 48'000 / 1024.0, 3);
  for (const char* query : {"start=11", "start=5&end=5", "end=soon", "start=-1"}) {
    EXPECT_EQ(part(fmt::format("master.m3u8?{}", query)).status, 400) << query;
  }
}

TEST_F(Segments, OfOneViewerAreOneViewThatOutlivesItsClip) {
  serve_clip(6);
  ffmpeg({"-i", http_url("clip", "master.m3u8"), "-f", "null", "-"});
  EXPECT_EQ(stat("views"), 1);
  EXPECT_GT(stat("startup_p50_ms"), 0);

  const std::string uri = playlist().segments.at(1).uri;
  const std::string bytes = part(uri).body;
  add(make_video(folder / "other.mp4", 6, "-s 160x120"), words("--name clip --replace"));
  EXPECT_TRUE(part(uri).body == bytes);
  ASSERT_TRUE(eventually([&] { return stat("open_views") == 0; }));
  EXPECT_EQ(part(uri).status, 404);
}

TEST_F(Segments, TakeThePlayersWordByCmcd) {
  serve_clip(10);
  const media::MediaPlaylist list = playlist();
  const auto ask = [&](std::size_t segment, std::string_view session, std::string_view more) {
    return part(list.segments.at(segment).uri,
                fmt::format("CMCD-Session: sid=\"{}\"\r\n{}", session, more))
        .status;
  };
  const double views = stat("views");
  for (const char* session : {"a", "b"}) {
    EXPECT_EQ(ask(0, session, ""), 200);
    EXPECT_EQ(ask(1, session, "CMCD-Status: bs\r\n"), 200);
  }
  EXPECT_EQ(stat("hiccups"), 0) << "that was the start";
  EXPECT_EQ(ask(2, "a", "CMCD-Status: bs\r\nCMCD-Request: bl=0\r\n"), 200);
  EXPECT_EQ(stat("hiccups"), 1);
  EXPECT_EQ(stat("views"), views + 2);
}

// The next request can overtake the end of a response, which another thread is still sending.
TEST_F(Segments, TakeThePlayersWordWhileTheFirstIsOnItsWay) {
  add(make_steady_video(folder / "clip.mp4", 6, 64'000));  // More than a socket takes.
  serve();
  const media::MediaPlaylist list = playlist();
  const std::string session = "CMCD-Session: sid=\"a\"\r\n";
  Connection first(http_port);
  first.send_http("/clips/clip/" + list.segments.at(0).uri, session);
  ASSERT_EQ(first.read_head().status, 200);
  EXPECT_EQ(part(list.segments.at(1).uri, session + "CMCD-Status: bs\r\n").status, 200);
  EXPECT_EQ(stat("hiccups"), 0) << "that was the start";
  EXPECT_EQ(part(list.segments.at(2).uri, session + "CMCD-Status: bs\r\n").status, 200);
  EXPECT_EQ(stat("hiccups"), 1);
}

TEST_F(Segments, AreReadAheadOfTheirRequests) {
  add(make_steady_video(folder / "clip.mp4", 20, 400));
  serve();
  const std::size_t first = part(playlist().segments.at(0).uri).body.size();
  EXPECT_TRUE(eventually([&] { return bytes_read() > 3.0 * first; }));
  EXPECT_LT(bytes_read(), 6.0 * first);
}

TEST_F(Segments, ALadderSharesTheSourcesKeyFrames) {
  serve_clip(8, "-g 200 -force_key_frames 0,1.2,2.4,2.6,5", "--renditions 480,240,120,60");
  const std::string master = part("master.m3u8").body;
  EXPECT_THAT(master, testing::ContainsRegex("320x240.*\n.*\n.*160x120.*\n.*\n.*80x60"));
  EXPECT_THAT(master, Not(HasSubstr("640x480")));
  for (const int rendition : {0, 1, 2}) {
    const std::string name = fmt::format("{}-{}-0-0", version_of("clip"), rendition);
    std::vector<double> seconds;
    for (const auto& segment : media::read_media_playlist(part(name + ".m3u8").body).segments) {
      seconds.push_back(media::to_seconds(segment.duration));
    }
    EXPECT_EQ(seconds, (std::vector{2.4, 2.6, 3.0})) << rendition;
    EXPECT_EQ(frame_hashes({http_url("clip", name + ".m3u8")}).size(), 200) << rendition;
  }
  const std::vector<std::string> all = frame_hashes({source});
  EXPECT_EQ(frame_hashes({http_url("clip", version_of("clip") + "-0-0-0.keys.m3u8")}),
            (std::vector{all[0], all[30], all[60], all[125]}));
}

TEST_F(Segments, EncodingsCanBeJoined) {
  const fs::path small = make_video(folder / "small.mkv", 4, "-s 160x120 -an");
  serve_clip(4, "", "--join " + small.string());
  EXPECT_THAT(clip_names(), testing::ElementsAre("clip"));
  EXPECT_EQ(hashes(decode({http_url("clip", "master.m3u8")}, "v:1")), frame_hashes({small}));
  EXPECT_EQ(hashes(decode({http_url("clip", "manifest.mpd")}, "v:0")), frame_hashes({source}));
  expect_failure(run(command("add", {small, make_video(folder / "long.mp4", 9), "--join"})),
                 "it lasts 9.0 s");
}

TEST_F(Segments, EmbeddedSubtitlesBecomeWebVtt) {
  const fs::path text =
      write_file(folder / "text.srt", "1\n00:00:01,000 --> 00:00:02,500\nIci.\n<i>Où ?</i>\n");
  const fs::path plain = make_video(folder / "plain.mp4", 3, "-an");
  init();
  serve();
  for (const auto& [file, codec] :
       {std::pair("a.mkv", "srt"), {"b.mkv", "ass"}, {"c.mp4", "mov_text"}, {"d.mkv", "webvtt"}}) {
    ffmpeg({"-i", plain, "-i", text, "-c", "copy", "-c:s", codec, "-metadata:s:s", "language=fre",
            folder / file});
    add(folder / file, words("--name clip --replace"));
    EXPECT_EQ(part("subtitles-0.vtt").body,
              "WEBVTT\n\n00:00:01.000 --> 00:00:02.500\nIci.\n<i>Où ?</i>\n")
        << codec;
    EXPECT_THAT(part("master.m3u8").body, HasSubstr("NAME=\"French\",LANGUAGE=\"fr\""));
  }
  EXPECT_EQ(part("subtitles-1.vtt").status, 404);
}

TEST_F(Segments, APosterShowsTheFrameAtAnyTime) {
  // Frame n is a flat grey of 16 + 4n.
  serve_clip(2, "-vf geq=16+4*N:128:128 -qp 5 -g 10");
  for (const auto& [time, frame] :
       {std::pair("0", 0), {"0.5", 12}, {"1.19", 29}, {"1.2", 30}, {"99", 49}}) {
    const std::string grey =
        ffmpeg(Arguments{"-i", http_url("clip", fmt::format("poster.jpg?t={}&width=32", time))} +
               words("-pix_fmt gray -f rawvideo -"));
    ASSERT_EQ(grey.size(), 32 * 24);
    EXPECT_NEAR(static_cast<unsigned char>(grey[100]), 4 * frame * 255 / 219.0, 2) << time;
  }
  EXPECT_EQ(part("poster.jpg?width=0").status, 400);
}

}  // namespace
}  // namespace stripecast::tests
