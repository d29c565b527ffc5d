#include <boost/json/parse.hpp>
#include <csignal>

#include "tests/support/program_fixture.hpp"

namespace stripecast::tests {
namespace {

using testing::ElementsAre;
using testing::HasSubstr;
using testing::IsEmpty;

// Every command must work the same with and without a running server.
class Commands : public ProgramFixture, public testing::WithParamInterface<bool> {
 protected:
  void SetUp() override {
    // Longer than a Unix socket's path may be.
    library = folder / std::string(120, 'x') / "library";
    init();
    if (GetParam()) serve();
  }
};

INSTANTIATE_TEST_SUITE_P(, Commands, testing::Bool(),
                         [](const auto& each) { return each.param ? "WhileServing" : "Alone"; });

TEST_P(Commands, AddListExportAndRemove) {
  const fs::path source = make_video(folder / "Holiday.MP4", 3);
  const std::string source_bytes = read_file(source);
  add(source);
  add(source, {"--name", "second"});
  EXPECT_TRUE(read_file(source) == source_bytes);

  must_run(command("export", {"Holiday", folder / "out.mp4"}));
  EXPECT_EQ(frame_hashes({folder / "out.mp4"}), frame_hashes({source}));
  const auto clip = boost::json::parse(must_run(command("ls", {"--json"}))).at("clips").at(0);
  EXPECT_EQ(clip.at("name"), "Holiday");
  EXPECT_NEAR(clip.at("duration_s").to_number<double>(), 3, 0.05);
  EXPECT_EQ(clip.at("bytes"), fs::file_size(folder / "out.mp4"));
  EXPECT_THAT(must_run(command("ls")), HasSubstr("h264 320x240, aac"));

  must_run(command("rm", {"Holiday"}));
  EXPECT_THAT(clip_names(), ElementsAre("second"));
  expect_failure(run(command("rm", {"second", "Holiday"})), "no clip named \"Holiday\"");
  expect_failure(run(command("export", {"Holiday", folder / "out.mp4"})), "no clip named");
  EXPECT_TRUE(exported("second") == read_file(folder / "out.mp4"));
  expect_failure(run(command("export", {"second", "/dev/full"})), "No space left");
}

TEST_P(Commands, KeepATakenNameUnlessToldToReplace) {
  add(make_video(folder / "a" / "clip.mp4", 1));
  const std::string first = exported("clip");
  const fs::path other = make_video(folder / "b" / "clip.mkv", 2);
  expect_failure(run(command("add", {other})), "the name \"clip\" is taken");
  expect_failure(run(command("add", {other, "--skip-existing"})), "is taken");
  EXPECT_EQ(must_run(command("add", {folder / "a", "--skip-existing"})), "kept clip\n");
  EXPECT_TRUE(exported("clip") == first);
  add(other, {"--replace"});
  EXPECT_EQ(frame_hashes({write_file(folder / "out.mp4", exported("clip"))}),
            frame_hashes({other}));
}

TEST_P(Commands, RunSideBySide) {
  const fs::path source = make_video(folder / "clip.mp4", 2);
  std::vector<std::unique_ptr<Process>> adds;
  for (const char* name : {"a", "b", "c", "same", "same"}) {
    adds.push_back(std::make_unique<Process>(command("add", {source, "--name", name})));
  }
  int failures = 0;
  for (const auto& process : adds) failures += process->wait().status;
  EXPECT_EQ(failures, 1);
  EXPECT_THAT(clip_names(), ElementsAre("a", "b", "c", "same"));
}

using Adding = ProgramFixture;

TEST_F(Adding, TakesEachContainerWithoutReEncoding) {
  const fs::path original = make_video(folder / "original.mp4", 2);
  for (const std::string name : {"a.mov", "b.mkv", "c.ts", "d.flv", "e.mp4"}) {
    ffmpeg({"-i", original, "-c", "copy", folder / name});
    add(folder / name);
    const fs::path stored = write_file(folder / "stored.mp4", exported(name.substr(0, 1)));
    EXPECT_EQ(frame_hashes({stored}), frame_hashes({original})) << name;
    EXPECT_EQ(hashes(decode({stored}, "a")), hashes(decode({folder / name}, "a"))) << name;
    const std::string bytes = read_file(stored);
    EXPECT_LT(bytes.find("moov"), bytes.find("mdat")) << name;
  }
}

TEST_F(Adding, RefusesBadFilesByTheirCause) {
  init();
  const auto first_half = [&](const std::string& name, std::string_view options = "") {
    const std::string whole = read_file(make_video(folder / name, 3, options));
    return write_file(folder / name, whole.substr(0, whole.size() / 2));
  };
  const std::vector<std::pair<fs::path, std::string>> cases{
      {folder / "absent.mp4", "No such file"},
      {write_file(folder / "empty.mp4", ""), "it is empty"},
      {write_file(folder / "text.mp4", "Apples, bread and tea.\n"), "not a video"},
      {write_file(folder / "notes.txt", std::string(5000, 'a')), "not a video"},
      {write_file(folder / "list.mp4", "ffconcat version 1.0\nfile a.mkv\n"), "playlist"},
      {first_half("no-index.mp4"), "cut off"},
      {first_half("index-first.mp4", "-movflags faststart"), "cut off"},
      {first_half("fragments.mp4", "-movflags frag_keyframe+empty_moov+global_sidx -g 10"),
       "cut off"},
      {first_half("a.mkv"), "cut off"},
      {first_half("b.flv"), "cut off"},
      {"/dev/zero", "not an ordinary file"}};
  for (const auto& [file, cause] : cases) expect_failure(run(command("add", {file})), cause);
  EXPECT_THAT(clip_names(), IsEmpty());

  const std::string broadcast = read_file(make_video(folder / "c.ts", 3));
  write_file(folder / "c.ts", broadcast.substr(0, broadcast.size() / 2 | 1));
  for (const std::string name : {"a.mkv", "b.flv", "c.ts", "index-first.mp4"}) {
    const Finished salvaged = run(command("add", {folder / name, "--salvage", "--name", name}));
    EXPECT_THAT(salvaged.err, HasSubstr("keeping what could be read"));
    EXPECT_GT(frame_hashes({write_file(folder / "out.mp4", exported(name))}).size(), 25) << name;
  }
}

TEST_F(Adding, GoesOnPastABadVideoInAFolder) {
  init();
  const fs::path videos = folder / "videos";
  make_video(videos / "2020" / "trip.mp4", 1);
  make_video(videos / "2020" / "trip.mkv", 1);
  fs::copy(videos / "2020" / "trip.mp4", videos / "no extension");
  write_file(videos / "broken.mp4", "nothing of the kind");
  write_file(videos / "notes.txt", "not a video, and no error");
  write_file(videos / "._trip.mp4", "what macOS leaves on a stick");
  fs::create_directory_symlink(videos, videos / "circle");
  const Finished finished = run(command("add", {videos}));
  EXPECT_EQ(finished.status, 1);
  EXPECT_THAT(finished.err, HasSubstr("broken.mp4: it is not a video"));
  EXPECT_THAT(finished.err, HasSubstr("1 of 4 files"));
  EXPECT_THAT(clip_names(), ElementsAre("2020/trip", "2020/trip.mp4", "no extension"));
}

TEST_F(Adding, LeavesTheLibraryAsItWasWhenTheDisksFillUp) {
  init("--copies 4");
  const fs::path source = make_steady_video(folder / "clip.mp4", 4, 4000);
  add(source);
  // A limit on file sizes stands in for full drives: half of a second copy fits.
  must_run(command("add", {source, "--name", "spare"}));
  must_run(command("rm", {"spare"}));
  const std::uint64_t size = fs::file_size(library / "disk0" / "slots-0000");
  const Arguments limited{"prlimit", "--fsize=" + std::to_string(size * 3 / 2)};
  expect_failure(run(limited + command("add", {source, "--name", "more"})), "the disks are full");
  EXPECT_THAT(clip_names(), ElementsAre("clip"));
  EXPECT_EQ(fs::file_size(library / "disk0" / "slots-0000"), size);
  EXPECT_EQ(frame_hashes({write_file(folder / "out.mp4", exported("clip"))}),
            frame_hashes({source}));
}

using Libraries = ProgramFixture;

TEST_F(Libraries, InitRefusesTheImpossibleAndLeavesNothing) {
  const std::string disk = folder / "disk";
  const std::vector<std::pair<Arguments, std::string>> cases{
      {{"--copies", "5"}, "5 copies need at least 5 disks"},
      {{"--disk", disk}, "2 copies need at least 2 disks"},
      {{"--disk", disk, "--disk", disk + "/../disk/"}, "named twice"},
      {{"--disk", disk, "--disk", "/dev/null/disk"}, "/dev/null"},
      {{"--block-size", "1000"}, "multiple of 64KiB"}};
  for (const auto& [flags, cause] : cases) {
    expect_failure(run(command("init", flags)), cause);
    EXPECT_TRUE(fs::is_empty(folder.path())) << cause;
  }
  EXPECT_THAT(run(command("init")).err, HasSubstr("share a drive"));
  expect_failure(run(command("init")), "already a library");
  expect_failure(
      run({kStripecast, "init", folder / "other", "--copies", "1", "--disk", library / "disk0"}),
      "already a disk");
}

TEST_F(Libraries, EveryCommandNamesAMissingLibrary) {
  for (const Arguments& each : {command("ls"), command("add", {"a.mp4"}), command("rm", {"a"}),
                                command("export", {"a", "-"}), command("serve")}) {
    expect_failure(run(each), "there is no library at " + library.string());
  }
  EXPECT_FALSE(fs::exists(library));
}

TEST_F(Libraries, WrongUsageExitsWithTwo) {
  for (const Arguments& each :
       {Arguments{kStripecast}, Arguments{kStripecast, "frobnicate"}, command("add"),
        command("init", words("--layout diagonal")), command("serve", words("--cache lots")),
        command("serve", words("--http nowhere")), command("add", words("a b --name c"))}) {
    const Finished finished = run(each);
    EXPECT_EQ(finished.status, 2) << finished.err;
    EXPECT_EQ(finished.out, "");
  }
}

TEST_F(Libraries, ALibraryCanBeMoved) {
  add(make_video(folder / "clip.mp4", 1));
  const std::string bytes = exported("clip");
  fs::rename(library, folder / "moved");
  library = folder / "moved";
  EXPECT_TRUE(exported("clip") == bytes);
}

TEST_F(Libraries, ServeRefusesASecondServerAndAPortInUse) {
  init();
  serve();
  expect_failure(run(command("serve")), "another server is already serving");
  must_run({kStripecast, "init", folder / "other"});
  const std::string taken = "127.0.0.1:" + std::to_string(rtsp_port);
  expect_failure(
      run({kStripecast, "serve", folder / "other", "--http", "127.0.0.1:0", "--rtsp", taken}),
      "cannot listen on " + taken + ": Address already in use");
}

TEST_F(Libraries, ALibraryOutlivesAKilledServer) {
  init();
  serve();
  add(make_video(folder / "clip.mp4", 1));
  server->signal(SIGKILL);
  server->wait();
  const std::string bytes = exported("clip");
  serve();
  EXPECT_TRUE(get("/clips/clip/video.mp4").body == bytes);
}

}  // namespace
}  // namespace stripecast::tests
