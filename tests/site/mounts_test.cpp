#include "tests/site/site_fixture.hpp"

namespace stripecast::tests {
namespace {

class Mounts : public SiteFixture {
 protected:
  // The script runs with mounts of its own, and can make a drive with `plug FOLDER`.
  [[nodiscard]] Finished run_with_mounts(const std::string& script) const {
    return run(Arguments{"unshare", "--map-root-user", "--mount"} +
               shell("plug() { mkdir -p $1; mount -t tmpfs drive $1; }\n" + script));
  }
  [[nodiscard]] bool can_mount() const { return run_with_mounts("plug trial").status == 0; }
};

TEST_F(Mounts, ThatAreListedButEmptyAreNotTakenForDisks) {
  fs::create_directory(folder / "drive b");
  write_file(folder / "fstab",
             fmt::format("# drives\nUUID=1 / ext4 defaults\nUUID=2 none swap sw\nUUID=3 "
                         "{0}/drive\\040b xfs nofail 0 2\n/a {0}/bound none bind\n",
                         fs::canonical(folder.path()).string()));
  program = Arguments{"env", "LIBMOUNT_FSTAB=" + (folder / "fstab").string(), kStripecast};
  expect_failure(run(command("init", {"--disk", folder / "a", "--disk", folder / "drive b/films"})),
                 "none is mounted there");
  must_run(command("init", {"--disk", folder / "drive bc", "--disk", folder / "bound"}));
  expect_failure(run(command("disk add", {folder / "drive b"})), "none is mounted there");
  EXPECT_TRUE(fs::is_empty(folder / "drive b"));
  if (!can_mount()) GTEST_SKIP() << "This user cannot mount.";
  const Finished mounted = run_with_mounts(
      "mount -t tmpfs drive 'drive b'; LIBMOUNT_FSTAB=fstab stripecast disk add films 'drive "
      "b/films'");
  EXPECT_EQ(mounted.status, 0) << mounted.err;
}

TEST_F(Mounts, ThatTheServerDoesNotSeeAreNotWrittenBehind) {
  if (!can_mount()) GTEST_SKIP() << "This user cannot mount.";
  init();
  serve();
  expect_failure(run_with_mounts("plug new; stripecast disk add films new/films"),
                 "the server sees another drive");
  EXPECT_TRUE(fs::is_empty(folder / "new"));
}

TEST_F(Mounts, ThatHaveGoneDoNotLeaveTheirDiskToTheSystemsDrive) {
  if (!can_mount() || storage::drive_of(folder.path()) != storage::drive_of("/"))
    GTEST_SKIP() << "This needs mounts on the system's drive.";
  const Finished finished = run_with_mounts(
      "plug a; plug b; stripecast init films --disk a/films --disk b/films; umount b; stripecast "
      "disk add films b/films");
  EXPECT_EQ(finished.status, 1);
  EXPECT_THAT(finished.err, testing::HasSubstr("is on the system's drive"));
  EXPECT_TRUE(fs::is_empty(folder / "b"));
}

}  // namespace
}  // namespace stripecast::tests
