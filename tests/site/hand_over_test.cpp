#include "server/serving/hand_over.hpp"

#include <future>

#include "tests/site/site_fixture.hpp"
#include "tests/support/fake_store.hpp"
#include "tests/support/ffmpeg.hpp"

namespace stripecast::tests {
namespace {

class HandOver : public SiteFixture {
 protected:
  // A viewer who has the head of the MP4, which is too large for the sockets' buffers.
  [[nodiscard]] Connection begin_download() const {
    Connection viewer(http_port);
    viewer.send_http("/clips/clip/video.mp4");
    EXPECT_EQ(viewer.read_head().status, 200);
    return viewer;
  }

  // Returns the header that carries the viewer's cookie.
  [[nodiscard]] std::string begin_hls() const {
    const HttpReply playlist = get("/clips/clip/master.m3u8");
    return fmt::format("Cookie: {}\r\n", split_once(playlist.headers.at("set-cookie"), ';').first);
  }

  [[nodiscard]] std::string segment_path(int number) const {
    return fmt::format("/clips/clip/{}-0-0-{}.m4s", version_of("clip"), number);
  }

  const fs::path video = make_steady_video(folder / "clip.mp4", 6, 20'000);
};

TEST_F(HandOver, LetsResponsesAndStreamsFinishWhileTheNewServerChangesTheLibrary) {
  add(video);
  const std::string bytes = exported("clip");
  serve("--cache 1MiB");
  {
    Connection viewer = begin_download();
    Connection idle(http_port);
    EXPECT_EQ(idle.get("/healthz").status, 200);
    ASSERT_EQ(upgrade().status, 0);
    EXPECT_EQ(stat("views"), 0);
    add(video, words("--name other"));
    must_run(command("scrub"));

    idle.send_http("/api/clips/clip", "Authorization: Bearer " + token() + "\r\n", "DELETE");
    const HttpReply refusal = idle.read_head();
    EXPECT_EQ(refusal.status, 503);
    EXPECT_EQ(refusal.headers.at("connection"), "close");
    ASSERT_EQ(upgrade().status, 0);
    EXPECT_TRUE(viewer.read(bytes.size()) == bytes);
  }
  expect_old_server_to_end();
  EXPECT_TRUE(get("/clips/other/video.mp4").body == bytes);
  EXPECT_EQ(ask("/api/clips/other", {"-X", "DELETE"}).status, 204);
}

TEST_F(HandOver, GoesUnnoticedByAnRtspPlayerAndByACommand) {
  const fs::path small = make_video(folder / "small.mp4", 6);
  add(small);
  serve();
  for (int number = 0; number < 30; ++number)
    fs::copy(video,
             write_file(folder / "many/x", "").replace_filename(fmt::format("{}.mp4", number)));
  auto watching = std::async(std::launch::async, [this] {
    return frame_hashes({"-rtsp_transport", "tcp", rtsp_url("small")});
  });
  ASSERT_TRUE(eventually([this] { return stat("viewers") > 0; }));
  Process adding(command("add", {folder / "many"}));
  ASSERT_TRUE(eventually([&] { return !adding.out().empty(); }));
  ASSERT_EQ(upgrade().status, 0);
  const Finished added = adding.wait();
  EXPECT_EQ(added.status, 0) << added.err;
  EXPECT_EQ(clip_names().size(), 31);
  EXPECT_EQ(watching.get(), frame_hashes({small}));
  expect_old_server_to_end();
  must_run(command("scrub"));
}

TEST_F(HandOver, LeavesTheOldServerAsItWasIfTheSettingsAreWrong) {
  init();
  serve();
  expect_failure(run(command("serve")), "--take-over replaces it");
  for (const char* settings :
       {"tls-cert = 'none'\ntls-key = 'none'", "watch = 'none'", "access-log = 'none/log'"})
    expect_failure(upgrade(settings), "none");
  EXPECT_EQ(upgrade("cache = 'much'").status, 2);
  expect_failure(upgrade("cache = '1KiB'"), "cache");
  add(video);
  EXPECT_EQ(ask("/api/clips/clip", {"-X", "DELETE"}).status, 204);
}

TEST_F(HandOver, CanBeTriedAgainAfterTheNewServerHasDiedHalfway) {
  add(video);
  serve();
  {
    const server::Predecessor old = server::Predecessor::connect(library).value();
    EXPECT_EQ(old.ask_for_sockets().size(), 2);
    (void)old.ask_for_library();
  }
  EXPECT_EQ(get("/clips/clip/video.mp4").status, 200);
  EXPECT_EQ(ask("/api/clips/clip", {"-X", "DELETE"}).status, 503);
  ASSERT_EQ(upgrade().status, 0);
  EXPECT_EQ(ask("/api/clips/clip", {"-X", "DELETE"}).status, 204);
  EXPECT_THAT(std::exchange(server, nullptr)->wait().err,
              testing::HasSubstr("the new server has failed"));
}

TEST_F(HandOver, HeedsASignalThatComesWhileItWaitsForAnUpload) {
  add(video);
  serve();
  const Connection viewer = begin_download();
  Connection uploader(http_port);
  uploader.send_http("/api/clips/other",
                     "Authorization: Bearer " + token() + "\r\nContent-Length: 1000\r\n", "PUT");
  ASSERT_TRUE(eventually([this] { return !json("/api/jobs").at("jobs").as_array().empty(); }));
  auto upgrading = std::async(std::launch::async, [this] { return upgrade(); });
  ASSERT_TRUE(server->logs("handing over"));
  server->signal(SIGINT);
  EXPECT_EQ(upgrading.get().status, 0);
  // Left alone, it would wait longer than this for the viewer.
  EXPECT_TRUE(eventually([this] { return !server->is_running(); }, std::chrono::seconds(20)));
  expect_old_server_to_end();
}

TEST_F(HandOver, LetsTheOldServersViewersIntoAFullNewOne) {
  add(video);
  serve();
  const std::string cookie = begin_hls();
  const std::string segment = segment_path(1);
  ASSERT_EQ(upgrade("network = '1Mb/s'").status, 0);

  const Connection first = begin_download();
  EXPECT_EQ(get(segment, "User-Agent: newcomer\r\n").status, 503);
  EXPECT_EQ(get(segment, cookie).status, 200);
  expect_old_server_to_end();
}

TEST_F(HandOver, KnowsThatAViewerWithABufferIsNotStarting) {
  add(make_steady_video(folder / "long.mp4", 120, 100), words("--name clip"));
  serve();
  const std::string cookie = begin_hls();
  constexpr int kBuffered = 12;
  for (int number = 0; number < kBuffered; ++number)
    ASSERT_EQ(get(segment_path(number), cookie).status, 200);
  ASSERT_EQ(upgrade().status, 0);

  const auto has_startups = [this](int count) {
    return get("/metrics").body.find(fmt::format("startup_seconds_count {}\n", count)) !=
           std::string::npos;
  };
  EXPECT_EQ(get(segment_path(kBuffered), cookie).status, 200);
  EXPECT_TRUE(eventually([this] { return stat("bytes_sent") > 0; }));
  EXPECT_TRUE(has_startups(0));
  EXPECT_EQ(get(segment_path(kBuffered), "User-Agent: newcomer\r\n").status, 200);
  EXPECT_TRUE(eventually([&] { return has_startups(1); }));
  expect_old_server_to_end();
}

TEST_F(HandOver, LeavesANodesViewersTheOrigin) {
  const FakeStore store;
  init("--block-size 64KiB --origin s3://films/library");
  add(video);
  serve("--cache 1MiB");
  {
    Connection viewer = begin_download();
    ASSERT_EQ(upgrade().status, 0);
    const std::string bytes = exported("clip");
    EXPECT_TRUE(viewer.read(bytes.size()) == bytes);
  }
  expect_old_server_to_end();
}

TEST_F(HandOver, LetsTheOldServerReadFromFilesThatTheNewOneHasMade) {
  const FakeStore store;
  init("--block-size 64KiB --origin s3://films/library");
  add(video);
  serve("--cache 1MiB");
  {
    // The node's disks stay empty until a clip is watched.
    Connection viewer(http_port);
    EXPECT_EQ(viewer.get("/healthz").status, 200);
    ASSERT_EQ(upgrade().status, 0);
    const std::string bytes = get("/clips/clip/video.mp4").body;
    ASSERT_TRUE(eventually([&] { return disks_total("bytes_written") >= 2.0 * bytes.size(); }));
    EXPECT_TRUE(viewer.get("/clips/clip/video.mp4").body == bytes);
  }
  expect_old_server_to_end();
}

}  // namespace
}  // namespace stripecast::tests
