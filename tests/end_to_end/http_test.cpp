#include <fmt/format.h>

#include <boost/json/parse.hpp>
#include <list>
#include <random>

#include "tests/support/program_fixture.hpp"

namespace stripecast::tests {
namespace {

using testing::ContainsRegex;
using testing::HasSubstr;

constexpr std::string_view kClip = "/clips/clip/video.mp4";

class Http : public ProgramFixture {
 protected:
  void serve_clip(double seconds, std::string_view flags = "") {
    add(source = make_video(folder / "clip.mp4", seconds));
    bytes = exported("clip");
    serve(flags);
  }

  // 1 MB a second.
  void serve_heavy_clip(double seconds, std::string_view flags = "") {
    add(make_steady_video(folder / "clip.mp4", seconds, 8000));
    bytes = exported("clip");
    serve(flags);
  }

  fs::path source;
  std::string bytes;
};

TEST_F(Http, PlaysAndSeeksInFfmpeg) {
  serve_clip(6);
  EXPECT_EQ(frame_hashes({http_url("clip")}), frame_hashes({source}));
  EXPECT_EQ(hashes(decode({http_url("clip")}, "a")), hashes(decode({source}, "a")));
  const std::vector<Frame> sought = decode({"-noaccurate_seek", "-ss", "3.5", http_url("clip")});
  EXPECT_EQ(sought.front().hash, frame_hashes({source}).at(75));
  EXPECT_EQ(sought.size(), 75);
}

TEST_F(Http, ServesAnyRangeOnOneConnection) {
  serve_clip(6);
  Connection connection(http_port);
  std::mt19937 random(5);
  for (int request = 0; request < 100; ++request) {
    const std::size_t first = random() % bytes.size();
    const std::size_t last = first + random() % (bytes.size() - first);
    HttpReply reply = connection.get(kClip, fmt::format("Range: bytes={}-{}\r\n", first, last));
    ASSERT_EQ(reply.status, 206);
    EXPECT_EQ(reply.headers["content-range"],
              fmt::format("bytes {}-{}/{}", first, last, bytes.size()));
    ASSERT_TRUE(reply.body == bytes.substr(first, last - first + 1)) << first << "-" << last;
  }
  EXPECT_EQ(stat("views"), 1);
}

TEST_F(Http, AnswersHeadConditionsAndOtherOrigins) {
  serve_clip(1);
  Connection connection(http_port);
  connection.send_http(kClip, "", "HEAD");
  connection.send_http(kClip, "Origin: http://elsewhere\r\n", "OPTIONS");
  HttpReply head = connection.read_head();
  EXPECT_EQ(head.headers["content-length"], std::to_string(bytes.size()));
  EXPECT_EQ(head.headers["content-type"], "video/mp4");
  EXPECT_EQ(head.headers["accept-ranges"], "bytes");
  EXPECT_THAT(connection.read_head().headers["access-control-allow-headers"], HasSubstr("Range"));

  const std::string etag = head.headers["etag"];
  const std::string if_same = "Range: bytes=1-\r\nIf-Range: " + etag + "\r\n";
  EXPECT_EQ(connection.get(kClip, "If-None-Match: " + etag + "\r\n").status, 304);
  EXPECT_EQ(connection.get(kClip, if_same).status, 206);
  add(make_video(folder / "clip.mp4", 2), {"--replace"});
  EXPECT_TRUE(connection.get(kClip, if_same).body == exported("clip"));

  HttpReply missing = connection.get("/clips/nothing/video.mp4");
  EXPECT_EQ(missing.status, 404);
  EXPECT_EQ(missing.headers["access-control-allow-origin"], "*");
}

TEST_F(Http, KeepsAwkwardNamesAsText) {
  serve_clip(1);
  const std::string name = "a/<b> Café 東京 #1 50% a+b,c;d?/track1";
  add(source, {"--name", name});
  EXPECT_EQ(frame_hashes({http_url(name)}), frame_hashes({source}));
  EXPECT_EQ(frame_hashes({rtsp_url(name)}), frame_hashes({source}));
  EXPECT_EQ(boost::json::parse(get("/api/clips").body).at("clips").at(0).at("name").as_string(),
            name);
  // The pages' scripts fill names in, and the Page test sees them shown as text.
  const HttpReply player = get(http_url(name, "player.html"));
  EXPECT_EQ(player.status, 200);
  EXPECT_THAT(player.body + get("/").body, testing::Not(HasSubstr("<b> Caf")));
}

TEST_F(Http, LosesOnlyTheConnectionThatMisbehaves) {
  serve_clip(1);
  Connection silent_http(http_port);
  Connection silent_rtsp(rtsp_port);
  silent_http.send("GET /clips/cl");
  const std::vector<std::pair<std::string, int>> cases{
      {"\x16\x03\x01 what TLS would say\r\n\r\n", 400},
      {"GET / HTTP/1.1\r\nX: " + std::string(100'000, 'a') + "\r\n\r\n", 431},
      {"POST / HTTP/1.1\r\nContent-Length: 99999999999\r\n\r\nsome", 405}};
  for (const auto& [request, status] : cases) {
    Connection connection(http_port);
    connection.send(request);
    EXPECT_EQ(connection.read_head().status, status);
    EXPECT_TRUE(connection.is_closed_by_server());
  }
  EXPECT_TRUE(get(kClip).body == bytes);
  EXPECT_TRUE(silent_http.is_closed_by_server());
  EXPECT_TRUE(silent_rtsp.is_closed_by_server());
}

TEST_F(Http, CountsViewsAndLogsEachOnce) {
  serve_heavy_clip(4);
  std::list<Connection> viewers;
  for (int viewer = 0; viewer < 3; ++viewer) {
    viewers.emplace_back(http_port).send_http(kClip);
    ASSERT_EQ(viewers.back().read_head().status, 200);
  }
  EXPECT_EQ(stat("viewers"), 3) << "one address, three viewers";
  EXPECT_EQ(get(kClip, "Range: bytes=3000000-\r\n").status, 206);
  EXPECT_EQ(stat("views"), 3) << "a seek is no new view";
  for (Connection& viewer : viewers) EXPECT_TRUE(viewer.read(bytes.size()) == bytes);
  ASSERT_TRUE(eventually([&] { return stat("viewers") == 0; }));

  EXPECT_GT(stat("startup_p50_ms"), 0);
  EXPECT_GE(stat("startup_p95_ms"), stat("startup_p50_ms"));
  EXPECT_GT(stat("reads_matched"), 0);
  EXPECT_GT(stat("rounds"), 0);
  const std::string log = stop().err;
  EXPECT_THAT(log, ContainsRegex(
                       "view ended: clip=\"clip\" protocol=http .* startup_ms=[0-9.]+ hiccups=0"));
  EXPECT_EQ(std::ranges::count(log, '"'), 6);
}

TEST_F(Http, SpendsNothingOnAPausedViewerAndCountsNoHiccup) {
  serve_heavy_clip(12);
  Connection paused(http_port);
  paused.send_http(kClip);
  ASSERT_EQ(paused.read_head().status, 200);
  std::string received = paused.read(1'500'000);
  // Longer than what it has lasts.
  add(make_video(folder / "other.mp4", 3));
  ffmpeg({"-i", rtsp_url("other"), "-f", "null", "-"});
  EXPECT_LT(bytes_read(), bytes.size() / 2);

  received += paused.read(bytes.size() - received.size());
  EXPECT_TRUE(received == bytes);
  EXPECT_EQ(stat("hiccups"), 0);
}

TEST_F(Http, LeavesLittleInTheKernelForAPausedListener) {
  // So light that a socket's buffers hold a minute of it.
  ffmpeg({"-f", "lavfi", "-i", "anoisesrc=r=8000:d=600", "-b:a", "24k", folder / "talk.m4a"});
  serve_heavy_clip(1);
  add(folder / "talk.m4a");
  Connection paused(http_port);
  paused.send_http("/clips/talk/video.mp4");
  ASSERT_EQ(paused.read_head().status, 200);
  EXPECT_TRUE(get(kClip).body == bytes);
  EXPECT_LT(stat("bytes_sent") - bytes.size(), 800'000);
}

TEST_F(Http, CountsHiccupsButSkipsNothingWhenTheDisksCannotKeepUp) {
  // Four blocks of 64 KiB every 0.6 s: under half of what the clip needs.
  serve_heavy_clip(3, "--disk-budget 1 --round 600ms");
  EXPECT_TRUE(get(kClip).body == bytes);
  EXPECT_GT(stat("hiccups"), 0);
}

TEST_F(Http, NeverChangesBytesUnderSlowReadersOfATinyCache) {
  serve_heavy_clip(3, "--cache 256KiB");
  // So many fit only as viewers who were let in one by one, and all come back after a pause.
  const auto identity = [](std::size_t number) {
    return fmt::format("CMCD-Session: sid=\"{}\"\r\n", number);
  };
  for (std::size_t number = 0; number < 30; ++number)
    ASSERT_TRUE(eventually(
        [&] { return get(kClip, identity(number) + "Range: bytes=-9\r\n").status == 206; }));
  std::list<std::pair<Connection, std::size_t>> readers;
  for (std::size_t start = 0; start < 2'000'000; start += 200'000) {
    // A block goes out by sendfile only if it has several readers.
    for (int twin = 0; twin < 3; ++twin) readers.emplace_back(Connection(http_port), start);
  }
  for (std::size_t number = 0; auto& [connection, start] : readers)
    connection.send_http(kClip, fmt::format("{}Range: bytes={}-\r\n", identity(number++), start));
  for (auto& [connection, start] : readers) ASSERT_EQ(connection.read_head().status, 206);
  constexpr std::size_t kStep = 30'000;
  for (std::size_t done = 0; done < 900'000; done += kStep) {
    for (auto& [connection, start] : readers) {
      ASSERT_TRUE(connection.read(kStep) == bytes.substr(start + done, kStep)) << start + done;
    }
  }
  EXPECT_LE(stat("cache_bytes"), 256 << 10);
}

TEST_F(Http, LetsAViewerFinishAClipThatIsRemoved) {
  serve_heavy_clip(6);
  Connection viewer(http_port);
  viewer.send_http(kClip);
  ASSERT_EQ(viewer.read_head().status, 200);
  must_run(command("rm", {"clip"}));
  EXPECT_EQ(get(kClip).status, 404);
  add(make_steady_video(folder / "other.mp4", 6, 9000));
  EXPECT_TRUE(viewer.read(bytes.size()) == bytes);
}

TEST_F(Http, ReadsAroundARottenDiskAndNeverSendsWrongBytes) {
  serve_heavy_clip(3, "--cache 256KiB");
  rot_disk(library / "disk0");
  EXPECT_TRUE(get(kClip).body == bytes);

  for (const char* disk : {"disk1", "disk2", "disk3"}) rot_disk(library / disk);
  EXPECT_EQ(get(kClip).status, 500);
  EXPECT_EQ(stat("failed_views"), 1);
  EXPECT_TRUE(server->logs("no copy of block 0 of \"clip\" can be read"));
}

}  // namespace
}  // namespace stripecast::tests
