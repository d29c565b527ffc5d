#include "media/adaptive/playlist_reader.hpp"
#include "tests/archive/archive_fixture.hpp"
#include "tests/support/clip_fixture.hpp"

namespace stripecast::tests {
namespace {

using testing::HasSubstr;

class Playlists : public ArchiveFixture {
 protected:
  Playlists() {
    write_file(folder / "film.fr.srt", srt_of("Bonjour", 2, 4));
    add(ident);
    add(film);
  }

  void set_list(std::string_view members) {
    must_run(command("playlist set", words("list") + words(members)));
  }

  // Each in its own size.
  static std::vector<std::string> frames_at(const std::string& url) {
    std::vector<std::string> all;
    const std::string listing = ffmpeg({"-i", url, "-map", "0:v:0", "-noautoscale", "-fps_mode",
                                        "passthrough", "-f", "framemd5", "-"});
    for (const std::string_view line : split(listing, '\n')) {
      if (!line.starts_with('#')) all.emplace_back(split(line, ',').at(5));
    }
    return all;
  }

  const fs::path ident = make_video(folder / "ident.mp4", 2, "-an -s 160x120 -r 30 -bf 0");
  const fs::path film = make_video(folder / "film.mp4", 6);
};

TEST_F(Playlists, PlayEveryFrameOfMembersThatDifferInSize) {
  set_list("ident film ident");
  for (const char* flags : {"", "--encrypt-hls"}) {
    serve(flags);
    const std::vector<std::string> all = frames_at(ident) + frames_at(film) + frames_at(ident);
    EXPECT_EQ(frames_at(http_url("list", "master.m3u8")), all) << flags;
    EXPECT_EQ(frames_at(http_url("list", "ts.m3u8")), all) << flags;
    stop();
  }
}

TEST_F(Playlists, PlayInBrowsersAcrossSizesCodecsAndSilence) {
  add(make_video(folder / "other.webm", 3,
                 "-c:v libvpx-vp9 -deadline realtime -s 200x100 -aspect 2 -c:a libopus -af "
                 "asetrate=96000"),
      {"--no-compatible"});
  set_list("ident film@1.5-4.5 other");
  serve();
  for (const auto& [player, file] :
       {std::pair("hls.js", "master.m3u8"), {"dash.js", "manifest.mpd"}})
    watch_in_browser(player, http_url("list", file),
                     "play shape=160x120 lasts=8.04 shape=320x240 subtitles=fr hear=440 "
                     "read=Bonjour shape=200x100 hear=880 end");
  EXPECT_EQ(stat("hiccups"), 0);
  EXPECT_THAT(text_of("list", "chapters.vtt"), HasSubstr("00:00:02.000 --> 00:00:05.040\nfilm"));
}

TEST_F(Playlists, ReadTheNextMemberBeforeItIsAskedForWithinOneView) {
  add(make_steady_video(folder / "next.mp4", 4, 4000));
  set_list("ident next");
  serve();
  Connection player(http_port);
  const std::string master = player.get(http_url("list", "master.m3u8")).body;
  const std::string playlist =
      player.get(http_url("list", media::read_master_playlist(master).at(0).video)).body;
  std::vector<std::string> segments;
  for (const std::string_view line : split(playlist, '\n')) {
    if (!line.starts_with('#')) segments.emplace_back(line);
  }
  ASSERT_EQ(segments.size(), 3);
  EXPECT_EQ(player.get(http_url("list", segments[0])).status, 200);
  EXPECT_TRUE(eventually([&] { return bytes_read() > 500'000; }));
  for (const std::size_t number : {1, 2})
    EXPECT_EQ(player.get(http_url("list", segments[number])).status, 200);
  EXPECT_EQ(stat("views"), 1);
  EXPECT_THAT(get("/metrics").body, HasSubstr("startup_seconds_count 1\n")) << "a join is no seek";
}

TEST_F(Playlists, FollowTheirMembersThroughEditsAndGoOnWithoutOneThatIsRemoved) {
  set_list("ident film@3-5 --title Course");
  serve();
  const std::vector<std::string> part = slice(frames_at(film), 75, 125);
  edit("film", words("--name renamed --trim 1-"));
  add(make_video(folder / "new.mp4", 1, "-an"), words("--name ident --replace"));
  EXPECT_EQ(must_run(command("playlist ls")), "list (0:03)\n  ident\n  renamed@2-4\n");

  EXPECT_THAT(run(command("rm", {"ident"})).err,
              HasSubstr("the playlist list now plays without ident"));
  edit("renamed", words("--name ident"));
  EXPECT_EQ(frames_at(http_url("list", "master.m3u8")), part);
  EXPECT_EQ(json("/api/playlists/list").at("members").at(0).at("removed"), true);
  must_run(command("rm", {"ident"}));
  EXPECT_THAT(get(http_url("list", "master.m3u8")).body,
              HasSubstr("all clips of this playlist have been removed"));
}

TEST_F(Playlists, ListAndExportOnlyWhatPlaysOnceAMemberHasBecomeAudio) {
  set_list("ident film");
  add(make_video(folder / "song.m4a", 3, "-vn"), words("--name film --replace"));
  serve();
  EXPECT_EQ(frames_at(http_url("list", "master.m3u8")), frames_at(ident));
  EXPECT_EQ(json("/api/playlists/list").at("duration_s").to_number<double>(), 2.0);
  EXPECT_EQ(json("/api/playlists/list").at("members").at(1).at("removed"), true);

  must_run(command("export", {"--all", folder / "backup"}));
  EXPECT_THAT(read_file(folder / "backup/list.m3u"),
              testing::AllOf(HasSubstr("ident"), testing::Not(HasSubstr("film"))));
}

TEST_F(Playlists, StayApartFromClipsAndRefuseWhatCannotPlay) {
  add(make_video(folder / "song.m4a", 2, "-vn"));
  serve();
  EXPECT_EQ(
      call("PUT", "/api/playlists/list", R"({"members": ["ident", {"clip": "film", "end_s": 2}]})")
          .status,
      201);
  EXPECT_THAT(clip_names(), testing::ElementsAre("film", "ident", "song"));
  EXPECT_EQ(json("/api/clips").at("clips").as_array().size(), 3);
  EXPECT_EQ(json("/api/folder").at("playlists").at(0).at("duration_s").to_number<double>(), 4.0);
  EXPECT_EQ(get(http_url("list", "poster.jpg?t=3")).body,
            get(http_url("film", "poster.jpg?t=1")).body);
  EXPECT_EQ(get(http_url("list")).status, 404);
  EXPECT_EQ(Connection(rtsp_port).ask("DESCRIBE", rtsp_url("list")).status,
            media::RtspStatus::kNotFound);
  for (const auto& [arguments, cause] : {std::pair("new none", "there is no clip named"),
                                         {"new list", "only clips can be members"},
                                         {"new film song", "cannot mix"},
                                         {"new film@9-", "must be before the end"},
                                         {"film ident", "which a playlist cannot replace"}})
    EXPECT_THAT(run(command("playlist set", words(arguments))).err, HasSubstr(cause));
  expect_failure(run(command("add", Arguments{film} + words("--name list --replace"))),
                 "is a playlist");
  expect_failure(run(command("playlist rm", {"film"})), "not a playlist");
  EXPECT_EQ(call("DELETE", "/api/playlists/film").status, 404);
  EXPECT_EQ(call("DELETE", "/api/playlists/list").status, 204);

  set_list("song song");
  watch_in_browser("hls.js", http_url("list", "master.m3u8"), "play lasts=4 hear=440 seek=3 end");
}

TEST_F(Playlists, GiveAKeyNothingOfOtherFolders) {
  add(film, words("--name physics/one"));
  must_run(command("playlist set", words("physics/course ident physics/one")));
  set_list("film");
  serve("--private");
  const std::string key = make_key("staff", "--can view,edit --under physics");
  EXPECT_EQ(call("PUT", "/api/playlists/physics/mine", R"({"members": ["film"]})", key).status,
            403);
  const std::string listing = call("GET", "/api/playlists", "", key).body;
  EXPECT_THAT(listing, HasSubstr("physics/one"));
  EXPECT_THAT(listing, testing::Not(testing::AnyOf(HasSubstr("\"ident\""), HasSubstr("\"list\""))));
  edit("physics/one", words("--name law/one"));
  EXPECT_EQ(call("GET", "/clips/physics/one/video.mp4", "", key).status, 404);
}

}  // namespace

}  // namespace stripecast::tests
