// export --all, and the way back.
#include <fmt/format.h>

#include "tests/serving/api_fixture.hpp"

namespace stripecast::tests {
namespace {

using testing::ElementsAre;
using testing::HasSubstr;
using testing::UnorderedElementsAre;

class Export : public ApiFixture {
 protected:
  [[nodiscard]] Finished export_all(std::string_view flags = "") const {
    return run(command("export", Arguments{"--all", backup} + words(flags)));
  }

  // Relative to the export, and without its lock.
  [[nodiscard]] std::vector<std::string> files() const {
    std::vector<std::string> names;
    for (const auto& each : fs::recursive_directory_iterator(backup)) {
      if (each.is_regular_file() && each.path().filename() != ".stripecast-lock")
        names.push_back(each.path().lexically_relative(backup));
    }
    return names;
  }

  [[nodiscard]] std::string listing() const { return must_run(command("ls", {"--json"})); }

  void start_anew() {
    if (server) stop();
    fs::remove_all(library);
    init("--block-size 128KiB");
  }

  const fs::path video = make_video(folder / "video.mkv", 2);
  const fs::path backup = folder / "backup";
};

TEST_F(Export, GivesOrdinaryFilesThatComeBackWhole) {
  const fs::path master = make_video(folder / "master.mov", 2,
                                     "-c:v prores -pix_fmt yuv422p10le -metadata title=Optics");
  for (const char* ending : {"fr.srt", "en.sdh.srt", "en.2.sdh.srt"})
    write_file(folder / fmt::format("master.{}", ending),
               "1\n00:00:00,000 --> 00:00:01,000\nSalut\n");
  ffmpeg(Arguments{"-i", master} + words("-frames:v 1 -pix_fmt rgb24") +
         Arguments{folder / "master.png"});
  add(master, words("--name physics/one --keep-original --renditions 90"));
  serve();
  ASSERT_EQ(export_all().out, "exported physics/one\n");
  EXPECT_THAT(files(), testing::IsSupersetOf({"physics/one.mp4", "physics/one - 90p.mp4",
                                              "physics/one.fr.vtt", "physics/one.en.sdh.vtt",
                                              "physics/one.en.sdh.2.vtt", "physics/one-poster.png",
                                              "physics/one - original.mov"}));
  EXPECT_TRUE(read_file(backup / "physics/one - original.mov") == read_file(master));
  EXPECT_THAT(probe(backup / "physics/one.mp4", "format_tags=title"), HasSubstr("Optics"));
  const auto all_it_serves = [this] {
    std::string all = listing();
    for (const char* file : {"video.mp4", "video.mp4?rendition=1", "subtitles-2.vtt", "poster.jpg"})
      all += get(http_url("physics/one", file)).body;
    return std::pair(all, frame_hashes({http_url("physics/one", "master.m3u8")}));
  };
  const auto before = all_it_serves();

  start_anew();
  serve();
  const Finished added = run(command("add", {backup}));
  EXPECT_EQ(added.err, "");
  EXPECT_TRUE(all_it_serves() == before);
  EXPECT_TRUE(must_run(command("export", {"physics/one", "-", "--original"})) == read_file(master));
  EXPECT_EQ(must_run(command("add", {backup, "--skip-existing"})), "kept physics/one\n");
}

TEST_F(Export, CopiesOnlyWhatChangedAndDeletesOnlyOnRequest) {
  for (const char* name : {"a", "b", "c/d", "e", "f"}) add(video, {"--name", name});
  ASSERT_EQ(export_all().status, 0);
  const auto moved = fs::last_write_time(backup / "c/d.mp4");
  serve();
  add(make_video(folder / "other.mp4", 1), words("--name b --replace"));
  ASSERT_EQ(ask("/api/clips/c/d", {"-X", "PATCH", "-d", R"({"name": "g"})"}).status, 200);
  must_run(command("rm", {"e"}));
  write_file(backup / "f.mp4", "spoilt");
  const Finished second = export_all();
  EXPECT_EQ(second.out, "kept a\nexported b\nexported f\nexported g\n");
  EXPECT_THAT(second.err, HasSubstr("e is no longer in the library"));
  EXPECT_EQ(fs::last_write_time(backup / "g.mp4"), moved);
  for (const std::string name : {"b", "f", "g"})
    EXPECT_TRUE(read_file(backup / (name + ".mp4")) == exported(name)) << name;
  EXPECT_EQ(export_all("--prune").out, "kept a\nkept b\nkept f\nkept g\npruned e\n");
  EXPECT_EQ(files().size(), 8);
  EXPECT_FALSE(fs::exists(backup / "c"));
  start_anew();
  EXPECT_THAT(export_all("--prune").err, HasSubstr("the library is empty"));
  EXPECT_EQ(files().size(), 8);
}

TEST_F(Export, KeepsAnyNameInsideItsFolderAndTouchesNothingElse) {
  const std::vector<std::string> names{".hidden/..x",
                                       "@eaDir/a",
                                       "a",
                                       "a.mp4/b",
                                       "a: b?",
                                       "a_ b_",
                                       "link/a",
                                       "mine",
                                       std::string(900, 'x'),
                                       std::string(901, 'x')};
  for (const std::string& name : names) add(video, {"--name", name});
  fs::create_directories(backup);
  fs::create_directories(folder / "outside");
  fs::create_directory_symlink(folder / "outside", backup / "link");
  write_file(backup / "mine.mp4", "not theirs");
  ASSERT_EQ(export_all().status, 0);
  EXPECT_THAT(export_all().out, Not(HasSubstr("exported")));
  EXPECT_TRUE(fs::is_empty(folder / "outside"));
  EXPECT_EQ(read_file(backup / "mine.mp4"), "not theirs");
  fs::remove(backup / "mine.mp4");
  start_anew();
  add(backup);
  EXPECT_EQ(clip_names(), names);
}

TEST_F(Export, LeavesNoHalfFileWhenItIsCutShort) {
  add(video, {"--name", "a"});
  ASSERT_EQ(export_all().status, 0);
  const auto before = snapshot(backup);
  add(make_steady_video(folder / "large.mp4", 4, 4000), words("--name a --replace"));
  const Finished cut =
      run(Arguments{"prlimit", "--fsize=1000000"} + command("export", {"--all", backup}));
  EXPECT_EQ(cut.status, 1);
  EXPECT_THAT(cut.err, HasSubstr("cannot export a: cannot write"));
  EXPECT_TRUE(snapshot(backup) == before);
  EXPECT_EQ(export_all().out, "exported a\n");
  EXPECT_THAT(files(), UnorderedElementsAre("a.mp4", "a.stripecast"));
}

TEST_F(Export, RefusesWhatHasChangedSinceAndAddsTheRest) {
  for (const char* name : {"bit", "cut", "gone", "good", "newer"}) add(video, {"--name", name});
  ASSERT_EQ(export_all().status, 0);
  std::string bytes = read_file(backup / "bit.mp4");
  bytes[bytes.size() / 2] ^= 1;
  write_file(backup / "bit.mp4", bytes);
  fs::resize_file(backup / "cut.stripecast", fs::file_size(backup / "cut.stripecast") - 10);
  fs::remove(backup / "gone.mp4");
  fs::remove(backup / "newer.mp4");
  write_file(backup / "newer.stripecast", "stripecast export 2\n");
  start_anew();
  const Finished added = run(command("add", {backup}));
  EXPECT_EQ(added.status, 1);
  for (const char* words :
       {"bit.mp4 has changed", "cut.stripecast: it is damaged", "gone.mp4", "a newer stripecast"})
    EXPECT_THAT(added.err, HasSubstr(words));
  EXPECT_THAT(clip_names(), ElementsAre("good"));
  expect_failure(run(command("export", {"good", "-", "--original"})), "without --keep-original");
}

// The commands of docs/backup.md, as they stand there.
TEST_F(Export, WorksAsTheManualSays) {
  library = folder / "films";
  add(video);
  const std::string secret = token();
  must_run(command("key add", words("prometheus --can monitor")));
  const std::string script =
      R"(cd "$1" && PATH=$2:$PATH && sed -n '/^```sh/,/^```$/p' "$3" | grep -v '^```' |
      sed 's|/mnt/|mnt/|g; s|^stripecast init|rm -r films \&\& &|' | sh -e)";
  must_run({"sh", "-c", script, "-", folder.path(), STRIPECAST_PROGRAMS,
            fs::path(STRIPECAST_SOURCES) / "docs/backup.md"});
  EXPECT_TRUE(fs::exists(folder / "mnt/a/films/label"));
  EXPECT_EQ(frame_hashes({write_file(folder / "back.mp4", exported("video"))}),
            frame_hashes({video}));
  EXPECT_EQ(token(), secret);
  EXPECT_EQ(must_run(command("key ls")), "prometheus can monitor\n");
}

}  // namespace
}  // namespace stripecast::tests
