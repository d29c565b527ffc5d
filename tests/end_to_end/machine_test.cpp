// Faults and limits of the machine and the process, which are none of the disks.
#include <fcntl.h>
#include <gmock/gmock.h>
#include <sys/stat.h>
#include <unistd.h>

#include "storage/io/file.hpp"
#include "tests/support/program_fixture.hpp"

namespace stripecast::tests {
namespace {

using testing::ElementsAre;
using testing::HasSubstr;
using testing::Not;

using Machine = ProgramFixture;

TEST_F(Machine, ALowLimitOnDescriptorsMakesNoDiskMissing) {
  Arguments disks;
  for (int disk = 0; disk < 100; ++disk)
    disks = disks + Arguments{"--disk", folder / std::to_string(disk)};
  must_run(command("init", disks));
  add(make_video(folder / "clip.mp4", 1));
  program = {"prlimit", "--nofile=64:", kStripecast};
  const Finished listed = run(command("disk ls"));
  EXPECT_EQ(listed.status, 0);
  EXPECT_THAT(listed.out + listed.err, Not(testing::ContainsRegex("missing|without")));

#ifdef __SANITIZE_ADDRESS__
  GTEST_SKIP() << "The sanitizer's check of virtual calls needs descriptors of its own.";
#endif
  program = {"prlimit", "--nofile=64:64", kStripecast};
  const auto before = snapshot(folder / "99");
  for (const Arguments& each :
       {command("disk ls"), command("scrub"), command("serve"), command("recover", disks)})
    expect_failure(run(each), "Too many open files");
  EXPECT_EQ(snapshot(folder / "99"), before);
}

TEST_F(Machine, HealthFailsOnlyWhenNoClipCanBePlayed) {
  add(make_steady_video(folder / "clip.mp4", 4, 6000));
  fs::rename(library / "disk0", folder / "disk0");
  serve();
  EXPECT_EQ(get("/healthz").status, 200);
  fs::rename(library / "disk1", folder / "disk1");
  EXPECT_TRUE(eventually([&] { return get("/healthz").status == 503; }));
  fs::rename(folder / "disk0", library / "disk0");
  EXPECT_TRUE(eventually([&] { return get("/healthz").status == 200; }));
}

TEST_F(Machine, AFullDriveUnderTheLibraryStopsNoReaderAndIsNamed) {
  // A small file system, in a namespace that needs no root.
  fs::create_directory(library);
  Process holder({"unshare", "--user", "--map-root-user", "--mount", "sh", "-c",
                  R"(mount -t tmpfs -o size=2m tmpfs "$1" && echo mounted && exec sleep 300)", "-",
                  library});
  ASSERT_TRUE(eventually([&] { return !holder.out().empty() || !holder.is_running(); }));
  if (!holder.is_running()) GTEST_SKIP() << "This machine allows no such mount: " << holder.err();
  const Arguments inside = words("nsenter --user --mount --preserve-credentials --target " +
                                 std::to_string(holder.id()));
  program = inside + program;
  must_run(command("init", {"--disk", folder / "a", "--disk", folder / "b"}));
  add(make_video(folder / "clip.mp4", 1));
  const std::string bytes = exported("clip");
  ASSERT_NE(run(inside + Arguments{"cp", "/dev/zero", library / "filling"}).status, 0);

  EXPECT_THAT(clip_names(), ElementsAre("clip"));
  EXPECT_TRUE(exported("clip") == bytes);
  must_run(command("disk ls"));
  for (const Arguments& each : {command("rm", {"clip"}), command("serve"), command("scrub")})
    expect_failure(run(each), "its drive is full");
  must_run(inside + Arguments{"rm", library / "filling"});
  EXPECT_TRUE(exported("clip") == bytes);
}

// Root is stopped by no permission, so these run the program as nobody.
class OtherUser : public ProgramFixture {
 protected:
  static constexpr uid_t kNobody = 65534;

  void SetUp() override {
    if (::geteuid() != 0) GTEST_SKIP() << "Only root can act as two users.";
    fs::permissions(folder.path(), fs::perms::others_read | fs::perms::others_exec,
                    fs::perm_options::add);
    fs::copy(kStripecast, folder / "stripecast");
    make_steady_video(video, 4, 6000);
  }

  void become_nobody() {
    program = words("setpriv --reuid 65534 --regid 65534 --clear-groups") +
              Arguments{folder / "stripecast"};
  }
  // With the strictest mask.
  void become_root() { program = {"sh", "-c", R"(umask 077 && exec "$@")", "-", kStripecast}; }

  void init_as_nobody() {
    fs::create_directory(library);
    ASSERT_EQ(::chown(library.c_str(), kNobody, kNobody), 0);
    become_nobody();
    init();
  }

  const fs::path video = folder / "clip.mp4";
};

TEST_F(OtherUser, HasARecordingWatchedOnlyOnceItIsClosed) {
  const std::string bytes = read_file(make_video(folder / "whole.ts", 6));
  init_as_nobody();
  fs::create_directory(folder / "in");
  serve("--watch " + (folder / "in").string());
  {
    const storage::File recording(folder / "in/first.ts", O_WRONLY | O_CREAT);
    recording.write(0, bytes.substr(0, bytes.size() / 3));
    fs::rename(folder / "in/first.ts", folder / "in/recording.ts");
    write_file(folder / "in/z.ts", bytes);
    ASSERT_TRUE(eventually([this] { return !clip_names().empty(); }));
    EXPECT_THAT(clip_names(), testing::ElementsAre("z"));
    recording.write(0, bytes);
  }
  ASSERT_TRUE(eventually([this] { return clip_names().size() > 1; }));
  EXPECT_TRUE(exported("recording") == exported("z"));
}

TEST_F(OtherUser, WhatRootMakesBelongsToTheLibrarysOwner) {
  init_as_nobody();
  become_root();
  add(video);
  fs::create_directory(folder / "mount point");
  for (const fs::path& disk : {folder / "mount point", folder / "new" / "disk"})
    must_run(command("disk add", {disk}));
  must_run(command("scrub"));
  fs::remove(library / "token");
  must_run(command("token"));
  Arguments disks{"--disk", folder / "mount point", folder / "new" / "disk"};
  for (const char* disk : {"disk0", "disk1", "disk2", "disk3"}) disks.push_back(library / disk);
  must_run(command("recover", disks));
  const std::string bytes = exported("clip");
  serve();
  server.reset();
  EXPECT_EQ(
      must_run({"find", library, folder / "mount point", folder / "new", "!", "-uid", "65534"}),
      "");

  become_nobody();
  serve();
  EXPECT_TRUE(get(http_url("clip")).body == bytes);
  add(video, {"--name", "second"});
  EXPECT_THAT(must_run(command("scrub")), HasSubstr("of which 0 bad"));
}

TEST_F(OtherUser, DisksThatTheServerMayNotOpenAreNotLostAndFailItsHealth) {
  init_as_nobody();
  add(video);
  const std::string bytes = exported("clip");
  const auto give_disks_to = [this](uid_t user) {
    for (const char* disk : {"disk0", "disk1", "disk2"}) {
      fs::permissions(library / disk / "slots-0000",
                      fs::perms::owner_read | fs::perms::owner_write);
      ASSERT_EQ(::chown((library / disk / "slots-0000").c_str(), user, user), 0);
    }
  };
  give_disks_to(0);
  EXPECT_THAT(must_run(command("disk ls")), HasSubstr("inaccessible"));
  const Finished scrubbed = run(command("scrub"));
  EXPECT_EQ(scrubbed.status, 1);
  EXPECT_THAT(scrubbed.err, HasSubstr("Permission denied"));
  EXPECT_THAT(scrubbed.out, Not(HasSubstr("damaged")));

  serve("--rebuild-after 0s");
  EXPECT_EQ(get("/healthz").status, 503);
  give_disks_to(kNobody);
  EXPECT_TRUE(eventually([&] { return get("/healthz").status == 200; }));
  EXPECT_TRUE(get(http_url("clip")).body == bytes);
  EXPECT_THAT(stop().err, Not(HasSubstr("away too long")));
}

TEST_F(OtherUser, WhoMayOnlyReadCanListAndExport) {
  add(video);
  const std::string bytes = exported("clip");
  const auto expect_reads = [&](const char* when) {
    SCOPED_TRACE(when);
    become_nobody();
    EXPECT_THAT(clip_names(), ElementsAre("clip"));
    EXPECT_TRUE(exported("clip") == bytes);
    EXPECT_THAT(must_run(command("disk ls")), Not(testing::ContainsRegex("missing|inaccessible")));
    expect_failure(run(command("rm", {"clip"})), "Permission denied");
    program = {kStripecast};
  };
  expect_reads("alone");
  serve();
  expect_reads("beside a server");
  server.reset();
  expect_reads("after a server was killed");
}

class StuckLog : public ProgramFixture, public testing::WithParamInterface<const char*> {};

TEST_P(StuckLog, HoldsUpNoViewerAndNoSignal) {
  add(make_video(folder / "clip.mp4", 0.2));
  const fs::path pipe = folder / "pipe";
  ASSERT_EQ(::mkfifo(pipe.c_str(), 0600), 0);
  const storage::File never_read(pipe, O_RDWR);
  if (GetParam() == std::string_view("Stderr")) {
    program = {"sh", "-c", R"(exec "$@" 2>"$0")", pipe, kStripecast};
    serve();
  } else {
    serve("--access-log " + pipe.string());
  }
  for (int view = 0; view < 20'000 && (view % 100 != 0 || stat("dropped_log_lines") == 0); ++view)
    ASSERT_EQ(get("/clips/clip/video.mp4").status, 200) << "view " << view;
  EXPECT_GT(stat("dropped_log_lines"), 0);
  EXPECT_THAT(get("/metrics").body,
              testing::ContainsRegex("dropped_log_lines_total.log=\"[a-z]*\". [1-9]"));
  EXPECT_EQ(stop().status, 0);
}

INSTANTIATE_TEST_SUITE_P(, StuckLog, testing::Values("Stderr", "AccessLog"),
                         [](const auto& each) { return each.param; });

}  // namespace

}  // namespace stripecast::tests
