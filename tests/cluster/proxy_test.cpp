#include <fmt/format.h>
#include <gmock/gmock.h>

#include <boost/json.hpp>
#include <csignal>
#include <future>
#include <set>

#include "support/text.hpp"
#include "support/url.hpp"
#include "tests/cluster/cluster.hpp"
#include "tests/support/ffmpeg.hpp"

namespace stripecast::tests {
namespace {

TEST_F(Cluster, SendsAllViewersOfAClipToOneNode) {
  start_behind_proxy();
  const fs::path source = make_video(folder / "clip.mp4", 0.4);
  std::set<const Node*> used;
  for (const std::string name : {"a", "news/día 2", "c+d", "e#f", "s", "1", "holiday", "clips/x"}) {
    nodes[0].add(source, {"--name", name});
    std::map<const Node*, double> before;
    for (const Node& node : nodes) before[&node] = node.stat("views");

    // A node that still has the last request is above the mean load, and is passed over.
    wait_for_idle_proxy();
    EXPECT_EQ(front.get(front.http_url(name)).status, 200);
    wait_for_idle_proxy();
    EXPECT_EQ(front.get(front.http_url(name, "master.m3u8")).status, 200);
    must_run({"ffprobe", "-rtsp_transport", "tcp", front.rtsp_url(name)});
    std::erase_if(before,
                  [](const auto& each) { return each.first->stat("views") == each.second; });
    ASSERT_EQ(before.size(), 1) << name;
    used.insert(before.begin()->first);
  }
  EXPECT_GT(used.size(), 1);
}

TEST_F(Cluster, TakesOneNodesLinksEverywhereAndSeesTheViewersAddress) {
  start_behind_proxy("--private");
  const fs::path source = make_video(folder / "clip.mp4", 1);
  nodes[0].add(source);
  const auto links_at = [this](const Node& node) {
    return must_run(
        nodes[1].command("link", {"clip", "--http", fmt::format("127.0.0.1:{}", node.http_port),
                                  "--rtsp", fmt::format("127.0.0.1:{}", node.rtsp_port)}));
  };
  const std::vector<std::string> frames = frame_hashes({source});
  for (const Node* node : {&front, &nodes[0], &nodes[2]}) {
    const std::string links = links_at(*node);
    for (const std::string_view link : split(links, '\n'))
      EXPECT_EQ(frame_hashes({std::string(link)}), frames) << link;
  }
  EXPECT_EQ(front.get(front.http_url("clip")).status, 401);

  const std::string links = links_at(front);
  EXPECT_EQ(frame_hashes({"-rtsp_transport", "udp", std::string(split(links, '\n').back())}),
            frames);
  must_run({"curl", "--silent", "--fail", "--interface", "127.0.0.7",
            std::string(split(links, '\n').front())});
  EXPECT_TRUE(eventually([this] {
    return std::ranges::any_of(nodes, [](const Node& node) {
      return node.server->err().find("address=127.0.0.7") != std::string::npos;
    });
  }));
}

TEST_F(Cluster, RedirectsViewersToTheClipsNodeButKeepsThePage) {
  start_behind_proxy("", true);
  const fs::path source = make_video(folder / "clip.mp4", 2);
  nodes[0].add(source, {"--name", "news/día 2"});
  const auto url = [](const Node& node, const std::string& file) {
    return node.http_url("news/día 2", file);
  };
  const auto location = [&](const std::string& file) {
    return front.get(split_url(url(front, file)).path).headers["location"];
  };
  const auto chosen = std::ranges::find(nodes, location("master.m3u8"),
                                        [&](const Node& node) { return url(node, "master.m3u8"); });
  ASSERT_NE(chosen, nodes.end());
  for (const char* file : {"video.mp4", "master.m3u8?start=0", "manifest.mpd"})
    EXPECT_EQ(frame_hashes({url(front, file)}), frame_hashes({source})) << file;
  for (const Node& node : nodes) EXPECT_EQ(node.stat("views") > 0, &node == chosen);

  const std::string cookie(split_once(front.get("/").headers.at("set-cookie"), ';').first);
  EXPECT_EQ(front.get(url(front, "master.m3u8"), "Cookie: " + cookie + "\r\n").status, 200);
  chosen->server.reset();
  EXPECT_TRUE(eventually([&] { return location("master.m3u8") != url(*chosen, "master.m3u8"); }));
  EXPECT_EQ(frame_hashes({url(front, "master.m3u8")}), frame_hashes({source}));
}

TEST_F(Cluster, LosesNoHlsViewerWhenANodeIsKilled) {
  start_behind_proxy();
  const fs::path source = make_steady_video(folder / "clip.mp4", 20, 500);
  for (int number = 0; number < 12; ++number)
    nodes[0].add(source, {"--name", std::to_string(number)});
  for (const Node& node : nodes) ASSERT_EQ(node.clip_names().size(), 12);

  Process viewers(Arguments{fs::path(STRIPECAST_PROGRAMS) / "stripecast-bench", "load",
                            fmt::format("http://127.0.0.1:{}", front.http_port)} +
                  words("--protocol hls --viewers 36 --no-repeats --ramp 1s --duration 12s "
                        "--start-buffer 3s --buffer 6s --json"));
  ASSERT_TRUE(eventually([this] {
    return nodes[0].stat("viewers") + nodes[1].stat("viewers") + nodes[2].stat("viewers") >= 36;
  }));
  Node& busiest =
      *std::ranges::max_element(nodes, {}, [](const Node& node) { return node.stat("viewers"); });
  busiest.server.reset();

  const boost::json::value seen = boost::json::parse(viewers.wait().out);
  EXPECT_EQ(seen.at("errors"), 0) << seen;
  EXPECT_EQ(seen.at("refused"), 0) << seen;
  EXPECT_GT(seen.at("playing").to_number<double>(), 30) << seen;
}

TEST_F(Cluster, LetsADrainingNodeFinishAndSendsNewcomersElsewhere) {
  start_behind_proxy();
  nodes[0].add(make_video(folder / "clip.mp4", 4));
  auto watching = std::async(std::launch::async, [this] {
    return frame_hashes({"-rtsp_transport", "tcp", front.rtsp_url("clip")});
  });
  const auto has_viewer = [](const Node& node) { return node.stat("viewers") > 0; };
  ASSERT_TRUE(eventually([&] { return std::ranges::any_of(nodes, has_viewer); }));
  Node& leaving = *std::ranges::find_if(nodes, has_viewer);
  leaving.server->signal(SIGTERM);
  ASSERT_TRUE(eventually([&] { return leaving.get("/healthz").status == 503; }));

  // HAProxy's checks take two seconds to notice, so this is first refused and then tried elsewhere.
  EXPECT_EQ(front.get(front.http_url("clip")).status, 200);
  EXPECT_EQ(watching.get(), frame_hashes({folder / "clip.mp4"}));
  EXPECT_EQ(std::exchange(leaving.server, nullptr)->wait().status, 0);
}

}  // namespace
}  // namespace stripecast::tests
