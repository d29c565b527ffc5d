#include <gmock/gmock.h>

#include "tests/support/program_fixture.hpp"

namespace stripecast::tests {
namespace {

using testing::ElementsAre;
using testing::HasSubstr;

// The backup of the library's folder is one change old.
class Backup : public ProgramFixture {
 protected:
  Backup() {
    must_run(
        command("init", {"--disk", folder / "a", "--disk", folder / "b", "--block-size", "64KiB"}));
    add(make_video(videos / "one.mp4", 1));
    fs::copy(live, backup, fs::copy_options::recursive);
    fs::copy(folder / "a", videos / "old a", fs::copy_options::recursive);
    add(make_video(videos / "two.mp4", 2));
    two = exported("two");
    make_video(videos / "three.mp4", 3);
  }

  TemporaryFolder videos;
  const fs::path live = library;
  const fs::path backup = folder / "backup";
  std::string two;
};

TEST_F(Backup, IsRolledForwardAndOverwritesNothing) {
  library = backup;
  EXPECT_THAT(run(command("add", {videos / "three.mp4"})).err, HasSubstr("rolled forward"));
  for (const fs::path& each : {backup, live}) {
    library = each;
    EXPECT_THAT(clip_names(), ElementsAre("one", "three", "two"));
    EXPECT_TRUE(exported("two") == two);
    EXPECT_THAT(must_run(command("scrub")), HasSubstr("of which 0 bad"));
  }
}

TEST_F(Backup, CannotTouchDisksThatAreServed) {
  serve();
  library = backup;
  for (const Arguments& each :
       {command("add", {videos / "three.mp4"}), command("disk ls"), command("serve"),
        command("scrub"), command("recover", {"--disk", folder / "a", "--disk", folder / "b"})})
    expect_failure(run(each), "is in use by another copy of this library");
  EXPECT_TRUE(get(http_url("two")).body == two);
}

TEST_F(Backup, ACommandThatOnlyLooksWritesNothing) {
  // A server that is killed leaves SQLite's log behind, with a change in it.
  serve();
  add(videos / "three.mp4");
  server.reset();
  const auto before = snapshot(folder.path());
  for (const fs::path& each : {backup, live}) {
    library = each;
    EXPECT_THAT(clip_names(), ElementsAre("one", "three", "two"));
    EXPECT_TRUE(exported("two") == two);
    must_run(command("disk ls"));
    must_run(command("link", {"two"}));
  }
  EXPECT_EQ(snapshot(folder.path()), before);
}

TEST_F(Backup, AnOldCopyOfADiskIsRepairedByTheServer) {
  fs::remove_all(folder / "a");
  fs::copy(videos / "old a", folder / "a", fs::copy_options::recursive);
  serve();
  ASSERT_TRUE(server->logs("repaired"));
  EXPECT_THAT(stop().err, HasSubstr("is an old copy"));
  fs::remove_all(folder / "b");
  EXPECT_TRUE(exported("two") == two);
}

TEST_F(Backup, ADiskCanShareTheLibrarysFolder) {
  library = folder / "shared";
  must_run(command("init", {"--disk", library, "--copies", "1"}));
  add(videos / "two.mp4");
  EXPECT_TRUE(exported("two") == two);
}

}  // namespace

}  // namespace stripecast::tests
