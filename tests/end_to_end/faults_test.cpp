#include <boost/json/parse.hpp>
#include <csignal>

#include "tests/support/program_fixture.hpp"

namespace stripecast::tests {
namespace {

using testing::HasSubstr;

class Faults : public ProgramFixture {
 protected:
  void fill(std::string_view flags = "", int disks = 4) {
    Arguments arguments = words("--block-size 64KiB") + words(flags);
    for (int number = 0; number < disks; ++number)
      arguments = arguments + Arguments{"--disk", disk(number)};
    must_run(command("init", arguments));
    add(make_steady_video(folder / "clip.mp4", 4, 6000));
    bytes = exported("clip");
  }

  [[nodiscard]] fs::path disk(int number) const {
    return folder / "drives" / std::to_string(number);
  }
  [[nodiscard]] Arguments disk_command(const std::string& verb, const Arguments& rest = {}) const {
    return Arguments{kStripecast, "disk", verb, library} + rest;
  }

  [[nodiscard]] std::string state_of(const fs::path& path) const {
    const boost::json::value listing = boost::json::parse(must_run(disk_command("ls", {"--json"})));
    for (const auto& each : listing.at("disks").as_array()) {
      if (each.at("path").as_string() == path.native())
        return std::string(each.at("state").as_string());
    }
    return "absent";
  }

  [[nodiscard]] bool plays() const { return get("/clips/clip/video.mp4").body == bytes; }

  std::string bytes;
};

class Protected : public Faults, public testing::WithParamInterface<std::string> {};

INSTANTIATE_TEST_SUITE_P(, Protected, testing::Values("--copies=2", "--parity=2+1"),
                         [](const auto& each) { return each.param.substr(2, 6); });

TEST_P(Protected, OutlivesOneDiskAfterAnotherWhileServing) {
  fill(GetParam(), 5);
  serve("--cache 1MiB");
  for (const int number : {0, 1}) {
    fs::remove_all(disk(number));
    ASSERT_TRUE(eventually([&] { return state_of(disk(number)) == "missing"; }));
    EXPECT_EQ(frame_hashes({http_url("clip")}), frame_hashes({folder / "clip.mp4"}));
    EXPECT_THAT(must_run(disk_command("remove", {disk(number)})), HasSubstr("removed the disk"));
    EXPECT_EQ(state_of(disk(number)), "absent");
  }
  must_run(disk_command("add", {disk(5)}));
  EXPECT_GT(stats().at("disks").at(3).at("bytes_stored").to_number<double>(), bytes.size() / 4.0);
  rot_disk(disk(2));
  EXPECT_TRUE(plays());
  EXPECT_EQ(stat("failed_views"), 0);
}

TEST_P(Protected, ScrubRepairsOrNamesTheClip) {
  fill(GetParam());
  rot_disk(disk(0));
  EXPECT_THAT(must_run(command("scrub")), testing::Not(HasSubstr("of which 0 bad")));
  EXPECT_THAT(must_run(command("scrub")), HasSubstr("of which 0 bad"));

  rot_disk(disk(1));
  rot_disk(disk(2));
  const Finished finished = run(command("scrub"));
  EXPECT_EQ(finished.status, 1);
  EXPECT_THAT(finished.out, HasSubstr("damaged clip"));
  serve();
  const std::string sent = get("/clips/clip/video.mp4").body;
  EXPECT_TRUE(sent.size() < bytes.size() &&
              (bytes.starts_with(sent) || sent.starts_with("this cannot be read")));
  EXPECT_THAT(stop().err, HasSubstr("\"clip\""));
}

TEST_P(Protected, RecoverRebuildsTheCatalogWithADiskMissing) {
  fill(GetParam());
  write_file(folder / "Café.en.srt", "1\n00:00:00,000 --> 00:00:01,000\nHello\n");
  add(make_video(folder / "Café.mp4", 1));
  add(folder / "Café.mp4", {"--name", "removed"});
  must_run(command("rm", {"removed"}));
  const std::string listing = must_run(command("ls", {"--json"}));

  write_file(library / "catalog.sqlite", random_bytes(20'000, 1));
  expect_failure(run(command("ls")), "stripecast recover");
  fs::remove_all(disk(3));
  const Finished finished = run(command(
      "recover", {"--disk", disk(2), "--disk", disk(0), "--disk", disk(1), "--disk", disk(3)}));
  EXPECT_EQ(finished.status, 0) << finished.err;
  EXPECT_EQ(must_run(command("ls", {"--json"})), listing);
  serve();
  EXPECT_TRUE(plays());
  EXPECT_THAT(get(http_url("Café", "subtitles-0.vtt")).body, HasSubstr("Hello"));
  expect_failure(run(command("recover", {"--disk", disk(0)})), "stop the server");
}

TEST_F(Faults, TakesBackADiskWhereItWasOrElsewhereButNoOtherFolder) {
  fill();
  fs::rename(disk(0), folder / "away");
  fs::create_directory(disk(0));
  serve();
  EXPECT_EQ(state_of(disk(0)), "missing");
  add(folder / "clip.mp4", {"--name", "second"});
  EXPECT_TRUE(fs::is_empty(disk(0)));
  fs::rename(folder / "away", disk(0));
  EXPECT_TRUE(eventually([&] { return state_of(disk(0)) == "ok"; }));

  fs::rename(disk(1), folder / "moved");
  must_run({kStripecast, "init", folder / "other", "--copies", "1", "--disk", disk(1)});
  expect_failure(run(disk_command("add", {disk(1)})), "another library");
  EXPECT_THAT(must_run(disk_command("add", {folder / "moved"})), HasSubstr("wrote 0 pieces"));
  EXPECT_EQ(state_of(folder / "moved"), "ok");
  EXPECT_FALSE(fs::exists(disk(1) / "slots-0000"));
  EXPECT_THAT(must_run(command("scrub")), HasSubstr("of which 0 bad; wrote 0 pieces"));
}

TEST_F(Faults, ANewDriveInThePlaceOfADeadOneReplacesIt) {
  fill("", 2);
  expect_failure(run(disk_command("remove", {disk(0)})), "add another first");
  expect_failure(run(disk_command("remove", {folder / "nowhere"})), "not a disk of this library");
  fs::remove_all(disk(0));
  must_run(disk_command("add", {disk(0)}));
  EXPECT_EQ(state_of(disk(0)), "ok");
  fs::remove_all(disk(1));
  EXPECT_TRUE(exported("clip") == bytes);
}

TEST_F(Faults, RebuildsByItselfAndShowsItsProgress) {
  fill();
  fs::remove_all(disk(0));
  serve("--rebuild-after 0s --disk-budget 1 --round 200ms");
  EXPECT_TRUE(eventually([&] { return stats().at("repair").is_object(); }));
  EXPECT_THAT(get("/metrics").body,
              testing::AllOf(testing::HasSubstr(R"(loop_lateness_seconds{loop="engine"})"),
                             testing::HasSubstr(R"(loop_lateness_seconds{loop="network-0"})")));
  ASSERT_TRUE(eventually([&] { return stats().at("disks").at(0).at("bytes_stored") == 0; }));
  stop();
  fs::remove_all(disk(1));
  EXPECT_TRUE(exported("clip") == bytes);
}

TEST_F(Faults, ChangesTheNumberOfCopies) {
  fill();
  expect_failure(run(command("copies", {"5", "clip"})), "at least 5 disks");
  expect_failure(run(command("copies", {"3", "nothing"})), "no clip named");
  must_run(command("copies", {"4", "clip"}));
  for (const int number : {0, 1, 2}) fs::remove_all(disk(number));
  EXPECT_TRUE(exported("clip") == bytes);
}

TEST_F(Faults, SurvivesBeingKilledInTheMiddleOfMovingPieces) {
  fill();
  serve("--disk-budget 1 --round 200ms");
  Process removal(disk_command("remove", {disk(0)}));
  ASSERT_TRUE(eventually([&] { return stats().at("disks").at(1).at("bytes_written") != 0; }));
  server.reset();
  EXPECT_EQ(removal.wait().status, 1);
  EXPECT_EQ(state_of(disk(0)), "draining");
  serve();
  EXPECT_TRUE(eventually([&] { return state_of(disk(0)) == "absent" && fs::is_empty(disk(0)); }));
  EXPECT_TRUE(plays());
}

}  // namespace
}  // namespace stripecast::tests
