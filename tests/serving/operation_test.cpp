#include <fcntl.h>
#include <fmt/format.h>
#include <sys/resource.h>

#include <csignal>
#include <list>

#include "tests/serving/api_fixture.hpp"

namespace stripecast::tests {
namespace {

using testing::ElementsAre;
using testing::HasSubstr;

class Operation : public ApiFixture {
 protected:
  Operation() { add(source); }

  // Its response is too long for the sockets' buffers.
  [[nodiscard]] Connection begin_viewing() const {
    Connection viewer(http_port);
    viewer.send_http("/clips/clip/video.mp4");
    EXPECT_EQ(viewer.read_head().status, 200);
    return viewer;
  }

  const fs::path source = make_steady_video(folder / "clip.mp4", 8, 8000);
};

TEST_F(Operation, DrainsOnSigterm) {
  const std::string bytes = exported("clip");
  serve();
  Connection viewer = begin_viewing();
  server->signal(SIGTERM);
  ASSERT_TRUE(eventually([&] { return get("/healthz").status == 503; }));
  EXPECT_EQ(get("/clips/clip/video.mp4").status, 503);
  EXPECT_TRUE(viewer.read(bytes.size()) == bytes);
  EXPECT_EQ(std::exchange(server, nullptr)->wait().status, 0);
}

TEST_F(Operation, TakesSettingsFromAFileButTheCommandLineFirst) {
  const fs::path file =
      write_file(folder / "settings.toml",
                 "\xef\xbb\xbf# Mine\r\nhttp = 'no such host:1'\r\ncache = \"8MiB\"\r\nprivate = "
                 "true\r\ngreedy = false\r\naccess_log = \"a.log\"\r\nthreads = 1\r\n");
  serve("--config " + file.string());
  EXPECT_EQ(get("/api/stats").status, 401);
  EXPECT_EQ(json("/api/stats").at("cache_limit_bytes"), 8 << 20);
  stop();
  EXPECT_THAT(read_file(folder / "a.log"), HasSubstr("\"GET\" \"/api/stats\" 401"));

  for (const auto& [text, cause] : {std::pair("privat = true", "\"privat\""),
                                    {"cache = 'lots'", "lots"},
                                    {"\n[http]", "line 2"},
                                    {"http = ", "line 1"},
                                    {"private = 'maybe'", "maybe"}}) {
    const Finished finished = run(command("serve", {"--config", write_file(file, text)}));
    EXPECT_EQ(finished.status, 2) << text;
    EXPECT_THAT(finished.err, HasSubstr(cause));
  }
}

TEST_F(Operation, AddsAWatchedFileOnceItIsWhole) {
  const std::string bytes = read_file(make_video(folder / "whole.mkv", 2));
  fs::create_directories(folder / "in/trips");
  serve("--watch " + (folder / "in").string());
  {
    const storage::File copying(folder / "in/trips/slow.mkv", O_WRONLY | O_CREAT);
    copying.write(0, bytes.substr(0, bytes.size() / 2));
    write_file(folder / "in/bad.mp4", "no video");
    write_file(folder / "in/z.mkv", bytes);
    ASSERT_TRUE(eventually([&] { return clip_names().size() > 1; }));
    EXPECT_THAT(clip_names(), ElementsAre("clip", "z"));
    copying.write(0, bytes);
  }
  ASSERT_TRUE(eventually([&] { return clip_names().size() > 2; }));
  EXPECT_TRUE(exported("trips/slow") == exported("z"));
  const std::string log = stop().err;
  EXPECT_THAT(log, HasSubstr("bad.mp4"));
  EXPECT_THAT(log, testing::Not(HasSubstr("slow.mkv")));
}

TEST_F(Operation, RefusesAConnectionTooManyWhileOthersPlayOn) {
  serve("--max-connections 2");
  Connection viewer = begin_viewing();
  {
    const Connection other = begin_viewing();
    EXPECT_EQ(get("/healthz").body, "too many connections\n");
    EXPECT_EQ(Connection(rtsp_port).ask("OPTIONS", "*").status, media::RtspStatus::kUnavailable);
  }
  EXPECT_TRUE(eventually([&] { return get("/healthz").status == 200; }));
  const std::string bytes = exported("clip");
  EXPECT_TRUE(viewer.read(bytes.size()) == bytes);
}

TEST_F(Operation, OutlivesRunningOutOfDescriptors) {
#ifdef __SANITIZE_ADDRESS__
  GTEST_SKIP() << "The sanitizer's check of virtual calls needs descriptors of its own.";
#endif
  const std::string bytes = exported("clip");
  serve();
  Connection viewer = begin_viewing();
  constexpr rlimit kFew{64, 64};
  ASSERT_EQ(::prlimit(server->id(), RLIMIT_NOFILE, &kFew, nullptr), 0);
  std::list<Connection> crowd;
  while (crowd.size() < 100) crowd.emplace_back(http_port);
  ASSERT_TRUE(server->logs("cannot accept"));
  EXPECT_TRUE(viewer.read(bytes.size()) == bytes);
  crowd.clear();
  EXPECT_EQ(get("/healthz").status, 200);
  EXPECT_EQ(stats().at("disks").at(0).at("state"), "ok");
}

TEST_F(Operation, ServesOverIpv6FromWhereItIsInstalled) {
  if (read_file("/proc/net/if_inet6").empty()) GTEST_SKIP() << "This machine has no IPv6.";
  add(make_video(folder / "short.mp4", 1));
  must_run({"cmake", "--install", fs::path(STRIPECAST_PROGRAMS).parent_path(), "--prefix",
            folder / "prefix"});
  Process installed({folder / "prefix/bin/stripecast", "serve", library, "--http", "[::1]:0",
                     "--rtsp", "[::1]:0"});
  ASSERT_TRUE(eventually([&] { return installed.out().find("Ctrl-C") != std::string::npos; }));
  for (const std::string& link : links("short"))
    EXPECT_EQ(frame_hashes({link}), frame_hashes({folder / "short.mp4"})) << link;
  EXPECT_THAT(must_run({"curl", "--noproxy", "*", "--silent",
                        std::string(trim(must_run(command("token", {"--page"}))))}),
              HasSubstr("app.js"));
}

}  // namespace
}  // namespace stripecast::tests
