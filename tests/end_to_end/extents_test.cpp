// Extents and `restripe`, through the real program.

#include <unistd.h>

#include <boost/json/parse.hpp>
#include <csignal>

#include "tests/support/fake_store.hpp"
#include "tests/support/program_fixture.hpp"

namespace stripecast::tests {
namespace {

using testing::HasSubstr;
using testing::Not;

class Restripe : public ProgramFixture {
 protected:
  // How often the set of disks changes from one block to the next, within extents of this length.
  [[nodiscard]] int changes_within(std::size_t extent_blocks) const {
    const boost::json::array blocks = boost::json::parse(get("/api/clips/clip").body)

                                          .at("blocks")
                                          .as_array();
    const auto disks_of = [&](std::size_t block) {
      std::set<std::int64_t> disks;
      for (const boost::json::value& disk : blocks.at(block).as_array())
        disks.insert(disk.as_int64());
      return disks;
    };
    int changes = 0;
    for (std::size_t block = 1; block < blocks.size(); ++block)
      changes += block % extent_blocks != 0 && disks_of(block) != disks_of(block - 1) ? 1 : 0;
    return changes;
  }

  const fs::path clip = make_steady_video(folder / "clip.mp4", 10, 4000);
};

TEST_F(Restripe, WorksUnderAViewerWhoNoticesNothing) {
  add(clip);
  serve("--cache 1MiB");
  const std::string stored = exported("clip");
  ASSERT_GT(changes_within(8), 20);
  Connection viewer(http_port);
  viewer.send_http("/clips/clip/video.mp4");
  EXPECT_THAT(must_run(command("restripe", {"--extent-size", "512KiB"})),
              HasSubstr("all clips lie in extents of 512"));
  EXPECT_EQ(viewer.read_head().status, 200);
  EXPECT_TRUE(viewer.read(stored.size()) == stored);
  EXPECT_EQ(changes_within(8), 0);
  EXPECT_GT(changes_within(64), 0);
  EXPECT_THAT(must_run(command("restripe")), HasSubstr("wrote 0 pieces"));
  stop();
  serve();
  EXPECT_THAT(stop().err, Not(HasSubstr("restripe")));
}

TEST_F(Restripe, RefusesASizeThatIsNoWholeBlocks) {
  expect_failure(run(command("init", {"--extent-size", "1500KiB"})),
                 "a multiple of the block size");
  EXPECT_FALSE(fs::exists(library));
  init();
  for (const char* size : {"0", "100KiB", "1GiB"})
    expect_failure(run(command("restripe", {"--extent-size", size})),
                   "a multiple of the block size");
}

TEST_F(Restripe, IsNotNeededOnANodeWhoseViewerLeftEarly) {
  const FakeStore store;
  init("--block-size 64KiB --extent-size 2MiB --origin s3://films/library");
  add(clip);
  serve();
  EXPECT_EQ(get("/clips/clip/video.mp4", "Range: bytes=3000000-3000009\r\n").status, 206);
  ASSERT_TRUE(eventually([&] { return disks_total("bytes_stored") == 2 * (2 << 20); }));
  EXPECT_THAT(must_run(command("restripe")), HasSubstr("wrote 0 pieces"));
}

// The program of the benchmarks gives each disk a drive of its own, at a known speed.
class OnModelledDisks : public Restripe {
 protected:
  void SetUp() override {
    const fs::path mounter = STRIPECAST_PROGRAMS "/stripecast-disks";
    if (!fs::exists(mounter) || ::geteuid() != 0) GTEST_SKIP() << "it takes libfuse and root";
    // It ends with its input, so that is a pipe which it holds open itself.
    disks.emplace(Arguments{"bash", "-c", R"(mkfifo "$1" && exec "${@:2}" <>"$1")", "bash",
                            folder / "orders", mounter, "--transfer", "20MB", folder / "a",
                            folder / "b", folder / "c"});
    ASSERT_TRUE(eventually([&] {
      return !disks->is_running() ||
             read_file("/proc/mounts").find(folder / "c") != std::string::npos;
    }));
    if (!disks->is_running()) GTEST_SKIP() << disks->err();
  }

  void TearDown() override {
    ProgramFixture::TearDown();
    if (!disks || !disks->is_running()) return;
    disks->signal(SIGTERM);
    EXPECT_EQ(disks->wait().status, 0);
  }

  [[nodiscard]] std::string init_on_disks() const {
    return must_run(command("init", {"--block-size", "256KiB", "--disk", folder / "a", "--disk",
                                     folder / "b", "--disk", folder / "c"}));
  }

  std::optional<Process> disks;
};

TEST_F(OnModelledDisks, InitMeasuresThemAndAddUsesThat) {
  EXPECT_THAT(init_on_disks(), HasSubstr("its blocks lie in extents of "));
  const std::string label = read_file(folder / "a/label");
  const int blocks = std::stoi(label.substr(label.find("extent-blocks ") + 14));
  ASSERT_TRUE(blocks >= 6 && blocks <= 14) << blocks;
  add(clip);
  serve();
  EXPECT_EQ(changes_within(blocks), 0);
  EXPECT_THAT(stop().err, Not(HasSubstr("restripe")));
}

TEST_F(OnModelledDisks, ServeSaysThatClipsFromBeforeWouldGain) {
  // Disks that share a drive get no extents.
  init("--block-size 64KiB --disk " + (folder / "a/old").string() + " --disk " +
       (folder / "a/older").string() + " --disk " + (folder / "c").string());
  add(clip);
  fs::copy(folder / "a/older", folder / "b/moved");
  fs::remove_all(folder / "a/older");
  must_run({kStripecast, "disk", "add", library, folder / "b/moved"});
  serve();
  EXPECT_TRUE(server->logs("`stripecast restripe " + library.string() + "`"));
  must_run(command("restripe"));
  stop();
  serve();
  EXPECT_THAT(stop().err, Not(HasSubstr("restripe")));
}

}  // namespace
}  // namespace stripecast::tests
