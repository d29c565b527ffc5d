
#include "media/adaptive/playlist_reader.hpp"
#include "support/encoding.hpp"
#include "tests/archive/archive_fixture.hpp"
#include "tests/support/clip_fixture.hpp"

namespace stripecast::tests {
namespace {

using testing::HasSubstr;

class Editing : public ArchiveFixture {
 protected:
  Editing() {
    write_file(folder / "in/talk.fr.srt", srt_of("Bonjuor"));
    add(video);
    serve();
  }

  [[nodiscard]] double bytes_written() const { return disks_total("bytes_written"); }

  // Every immutable URL that the clip's first variant and its subtitles lead to, with its bytes.
  [[nodiscard]] std::map<std::string, std::string> immutable_files() const {
    std::map<std::string, std::string> files;
    const std::string master = text_of("talk", "master.m3u8");
    const std::size_t uri = master.find("URI=\"", master.find("TYPE=SUBTITLES")) + 5;
    for (const std::string& playlist : {media::read_master_playlist(master).at(0).video,
                                        master.substr(uri, master.find('"', uri) - uri)}) {
      files[playlist] = text_of("talk", playlist);
      for (const std::string_view line : split(files[playlist], '\n')) {
        if (!line.starts_with('#')) files[std::string(line)] = text_of("talk", std::string(line));
      }
    }
    return files;
  }

  const fs::path video =
      make_video(folder / "in/talk.mp4", 8, "-g 50 -b:v 2M -metadata artist=Physics");
  const std::vector<std::string> frames = frame_hashes({video});
};

TEST_F(Editing, ChangesTheWordsEverywhereWithoutWritingTheVideo) {
  const double before = bytes_written();
  const std::string title = R"(<b>"Optics" & más</b>)";
  for (const std::string& each : {std::string("A first try at it, which is longer"), title})
    edit("talk", {"--title", each, "--description", "Two\nlines", "--chapter", "0:01 Lenses",
                  "--chapter", "4.5 <Mirrors>"});
  EXPECT_LT(bytes_written() - before, static_cast<double>(fs::file_size(video)) / 10);

  EXPECT_EQ(details("talk").at("title").as_string(), title);
  EXPECT_EQ(json("/api/clips?q=MAS").at("clips").as_array().size(), 1);
  EXPECT_THAT(text_of("talk", "manifest.mpd"), HasSubstr("&#60;b&#62;"));
  EXPECT_THAT(text_of("talk", "chapters.vtt"),
              HasSubstr("00:00:04.500 --> 00:00:08.000\n&lt;Mirrors&gt;"));
  const std::string file = get(http_url("talk")).body;
  EXPECT_TRUE(file == exported("talk"));
  EXPECT_EQ(details("talk").at("bytes"), file.size());
  for (const std::size_t first : {1, 5000, 20'000})
    EXPECT_TRUE(
        get(http_url("talk"), fmt::format("Range: bytes={}-{}\r\n", first, first + 9999)).body ==
        file.substr(first, 10'000));
  EXPECT_EQ(probe(http_url("talk"),
                  "chapter=start_time:chapter_tags=title:format_tags=title,artist,description"),
            "start_time=1.000000\nTAG:title=Lenses\nstart_time=4.500000\nTAG:title=<Mirrors>\nTAG:"
            "title=" +
                title + "\nTAG:description=Two\nlines\nTAG:artist=Physics\n");
  EXPECT_EQ(frame_hashes({http_url("talk")}), frames);
  watch_in_browser("video", http_url("talk"), "play seek=6 end");

  edit("talk", {"--title", "", "--no-chapters"});
  EXPECT_EQ(probe(saved("talk"), "chapter=start_time:format_tags=title"), "");
  EXPECT_EQ(edit("talk", {"--title", ""}), "kept talk\n");
}

TEST_F(Editing, AddsReplacesAndRemovesSubtitlesAndPosters) {
  edit("talk", {"--subtitles", write_file(folder / "v2.fr.srt", srt_of("Bonjour")), "--subtitles",
                write_file(folder / "de.srt", srt_of("Hallo"))});
  EXPECT_EQ(boost::json::serialize(details("talk").at("subtitles")),
            R"([{"language":"fr","forced":false},{"language":"de","forced":false}])");
  EXPECT_THAT(text_of("talk", "subtitles-0.vtt"), HasSubstr("Bonjour"));
  edit("talk", words("--remove-subtitles french"));
  EXPECT_THAT(text_of("talk", "subtitles-0.vtt"), HasSubstr("Hallo"));

  const std::string usual = text_of("talk", "poster.jpg");
  const fs::path frame = write_file(folder / "frame.jpg", text_of("talk", "poster.jpg?t=5.3"));
  edit("talk", words("--poster 5.3"));
  const std::string from_time = text_of("talk", "poster.jpg");
  edit("talk", words("--no-poster"));
  EXPECT_TRUE(text_of("talk", "poster.jpg") == usual);
  const boost::json::object change{{"poster", {{"base64", to_base64(read_file(frame))}}}};
  EXPECT_EQ(call("PATCH", "/api/clips/talk", boost::json::serialize(change)).status, 200);
  EXPECT_TRUE(text_of("talk", "poster.jpg") == from_time);
  EXPECT_FALSE(from_time == usual);
}

TEST_F(Editing, AddsAndDropsRenditionsAndKeepsTheVideoWhereItIs) {
  const boost::json::value blocks = details("talk").at("blocks");
  edit("talk", words("--renditions 120,60"));
  EXPECT_EQ(media::read_master_playlist(text_of("talk", "master.m3u8")).size(), 3);
  EXPECT_EQ(call("PATCH", "/api/clips/talk", R"({"drop_renditions": [120]})").status, 200);
  EXPECT_EQ(probe(http_url("talk", "video.mp4?rendition=1"), "stream=height"), "height=60\n");
  EXPECT_EQ(details("talk").at("blocks"), blocks);
  EXPECT_EQ(edit("talk", words("--renditions 60")), "kept talk\n");
  watch_in_browser("hls.js", http_url("talk", "master.m3u8"),
                   "play rendition=60 hear=440 seek=7 end");
}

TEST_F(Editing, TrimsToTheFrameWithSubtitlesAndChapters) {
  edit("talk", {"--renditions", "120", "--chapter", "0 A", "--chapter", "2 B", "--chapter", "4 C",
                "--chapter", "7 D"});
  edit("talk", words("--trim 2.5-6.13"));
  EXPECT_EQ(frame_hashes({saved("talk")}), slice(frames, 63, 154));
  EXPECT_EQ(frame_hashes({http_url("talk", "video.mp4?rendition=1")}).size(), 91);
  EXPECT_NEAR(details("talk").at("duration_s").as_double(), 3.64, 0.03);
  EXPECT_THAT(text_of("talk", "subtitles-0.vtt"),
              HasSubstr("00:00:00.000 --> 00:00:00.480\nBonjuor"));
  EXPECT_EQ(
      probe(saved("talk"), "chapter=start_time:chapter_tags=title:format_tags=artist"),
      "start_time=0.000000\nTAG:title=B\nstart_time=1.480000\nTAG:title=C\nTAG:artist=Physics\n");

  EXPECT_EQ(call("PATCH", "/api/clips/talk", R"({"trim": {"start_s": "0:01"}})").status, 200);
  EXPECT_EQ(frame_hashes({saved("talk")}), slice(frames, 88, 154));
  EXPECT_DOUBLE_EQ(details("talk").at("trimmed_s").as_double(), 3.52);
}

TEST_F(Editing, TrimsSoThatBrowsersShowNoneOfTheRestAndTheSoundStaysInStep) {
  const fs::path colours = folder / "colours.mp4";
  ffmpeg(words("-f lavfi -i color=black:d=9:s=160x120,drawbox=t=fill:c=red:enable='gte(t,3)' -f "
               "lavfi -i "
               "sine=d=9,volume=0:enable='lt(t,3)' -g 200 -sc_threshold 0 -vf "
               "setparams=colorspace=smpte170m:color_primaries=smpte170m:color_trc=smpte170m") +
         Arguments{colours});
  add(colours);
  edit("colours", words("--trim 1.3-"));
  EXPECT_NEAR(audio_lag({saved("colours")}), 0, 0.04);
  edit("colours", words("--trim 2-4"));
  for (const auto& [player, file] :
       {std::pair("video", "video.mp4"), {"hls.js", "master.m3u8"}, {"dash.js", "manifest.mpd"}})
    watch_in_browser(player, http_url("colours", file), "always=255,0,0 lasts=2 play end");
}

TEST_F(Editing, KeepsASlideThatCameBeforeTheTrim) {
  const fs::path slides = make_video(folder / "slides.mp4", 12, "-r 0.2 -bf 0");
  add(slides, {"--no-compatible"});
  edit("slides", words("--trim 7-"));
  EXPECT_EQ(frame_hashes({saved("slides")}).front(), frame_hashes({slides}).at(1));
}

TEST_F(Editing, LetsViewersGoOnAndNeverChangesAnImmutableUrl) {
  const std::map<std::string, std::string> before = immutable_files();
  const std::string file = exported("talk");
  Connection player(http_port);
  player.send_http(http_url("talk"));
  const std::string cookie =
      "Cookie: " + std::string(split_once(player.read_head().headers.at("set-cookie"), ';').first) +
      "\r\n";

  edit("talk", {"--subtitles", write_file(folder / "fr.srt", srt_of("Bonjour")), "--title", "New"});
  std::size_t shared = 0;
  for (const auto& [url, bytes] : immutable_files()) {
    shared += before.count(url);
    EXPECT_TRUE(!before.contains(url) || before.at(url) == bytes) << url;
  }
  EXPECT_EQ(shared, before.size() - 2) << "only the subtitles need new URLs";

  edit("talk", words("--trim 3-5"));
  for (const auto& [url, bytes] : immutable_files()) EXPECT_FALSE(before.contains(url)) << url;
  for (const auto& [url, bytes] : before) EXPECT_TRUE(text_of("talk", url) == bytes) << url;
  EXPECT_TRUE(get(http_url("talk"), cookie + "Range: bytes=900000-\r\n").body ==
              file.substr(900'000));
  EXPECT_TRUE(player.read(file.size()) == file);
  EXPECT_TRUE(get(http_url("talk"), cookie).body == exported("talk"));
}

TEST_F(Editing, RefusesABadEditWholeAndSaysWhy) {
  const boost::json::value before = details("talk");
  add(video, words("--name other"));
  const std::vector<std::tuple<std::string, int, std::string>> cases{
      {R"("titel": "x")", 400, "has no field \\\"titel\\\""},
      {R"("description": 5)", 400, "must be text"},
      {R"("chapters": [{"start_s": 99, "title": "x"}])", 400, "after the clip's end"},
      {R"("chapters": [{"start_s": 1, "title": "x", "end_s": 2}])", 400, "a chapter has no field"},
      {R"("chapters": "Lenses")", 400, "is no chapter"},
      {R"("trim": {"start_s": 5, "end_s": 4})", 400, "must be after the start"},
      {R"("trim": {"start_s": -1})", 400, "must be a time"},
      {R"("trim": {"start_s": 1.001, "end_s": 1.002})", 400, "no frame between"},
      {R"("poster": 99)", 400, "before the clip's end"},
      {R"("poster": {"base64": "AAAA"})", 422, "no JPEG"},
      {R"("subtitles": [{"language": "fr", "text": "words"}])", 422,
       "no subtitles in a known format"},
      {R"("remove_subtitles": ["de"])", 400, "has no subtitles"},
      {R"("drop_renditions": [240])", 400, "own video"},
      {R"("name": "other")", 409, "already has that name"}};
  for (const auto& [field, status, cause] : cases) {
    const HttpReply reply = call("PATCH", "/api/clips/talk", R"({"title": "New", )" + field + "}");
    EXPECT_EQ(reply.status, status) << field;
    EXPECT_THAT(reply.body, HasSubstr(cause));
  }
  EXPECT_EQ(run(command("edit", {"talk", "--title", std::string(256, 'x')})).status, 2);
  EXPECT_EQ(run(command("edit", {"talk"})).status, 2);
  expect_failure(run(command("edit", words("talk --poster none.jpg"))), "none.jpg cannot be taken");
  expect_failure(run(command("edit", words("none --title x"))), "there is no clip named");
  EXPECT_EQ(details("talk"), before);
}

TEST_F(Editing, IsWhatAddMakesOfACorrectedSidecarOrANewRendition) {
  const auto sync = [this](std::string_view flags) {
    return run(command("add", Arguments{folder / "in", "--skip-existing"} + words(flags)));
  };
  edit("talk", {"--trim", "1-", "--title", "Mine", "--subtitles",
                write_file(folder / "fr.srt", srt_of("Salut"))});
  EXPECT_EQ(sync("--replace").out, "kept talk\n");
  EXPECT_THAT(text_of("talk", "subtitles-0.vtt"), HasSubstr("Salut"));

  write_file(folder / "in/talk.fr.srt", srt_of("Bonjour"));
  write_file(folder / "in/talk.de.srt", "nothing that can be shown");
  EXPECT_THAT(sync("").err, HasSubstr("--replace takes them in"));
  const Finished synced = sync("--replace");
  EXPECT_EQ(synced.out, "updated talk\n");
  EXPECT_THAT(synced.err, HasSubstr("talk.de.srt is left out"));
  EXPECT_THAT(text_of("talk", "subtitles-0.vtt"),
              HasSubstr("00:00:00.000 --> 00:00:02.000\nBonjour"));
  EXPECT_EQ(sync("--replace --renditions 120").out, "updated talk\n");
  EXPECT_EQ(sync("--replace --renditions 120").out, "kept talk\n");
  EXPECT_EQ(details("talk").at("title"), "Mine");
  EXPECT_EQ(frame_hashes({saved("talk")}), slice(frames, 25, 200));
}

TEST_F(Editing, IsWhatTheWatcherMakesOfACorrectedSidecar) {
  edit("talk", words("--name renamed"));
  stop();
  serve("--watch " + (folder / "in").string());
  for (const std::string word : {"Bonjour", "Bonsoir"}) {
    write_file(folder / "in/talk.fr.srt", srt_of(word));
    EXPECT_TRUE(eventually(
        [&] { return text_of("renamed", "subtitles-0.vtt").find(word) != std::string::npos; }));
  }
  EXPECT_THAT(clip_names(), testing::ElementsAre("renamed"));
}

TEST_F(Editing, LeadsOldUrlsToARenamedClipUntilTheNameIsUsedAgain) {
  edit("talk", words("--name second"));
  EXPECT_EQ(call("PATCH", "/api/clips/second", R"({"name": "law/third"})").status, 200);
  stop();
  must_run(command("recover"));
  serve();
  EXPECT_EQ(frame_hashes({http_url("talk", "master.m3u8")}), frames);
  EXPECT_EQ(Connection(rtsp_port).ask("DESCRIBE", rtsp_url("second")).status,
            media::RtspStatus::kOk);
  EXPECT_EQ(ask("/api/clips/talk").status, 404);
  EXPECT_EQ(call("DELETE", "/api/clips/talk").status, 404);
  EXPECT_EQ(json("/api/clips/talk?follow=true").at("name"), "law/third");

  add(make_video(folder / "talk.mp4", 1));
  EXPECT_EQ(frame_hashes({http_url("talk")}).size(), 25);
  must_run(command("rm", {"talk"}));
  EXPECT_EQ(get(http_url("talk")).status, 404);
  EXPECT_EQ(get(http_url("second")).status, 200);
}

}  // namespace

}  // namespace stripecast::tests
