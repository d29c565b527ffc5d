#include "storage/s3/origin.hpp"

#include <fmt/format.h>
#include <gmock/gmock.h>

#include <future>
#include <list>

#include "storage/format/geometry.hpp"
#include "storage/origin/garbage_collection.hpp"
#include "tests/cluster/cluster.hpp"
#include "tests/support/ffmpeg.hpp"
#include "tests/support/origin_read.hpp"

namespace stripecast::tests {
namespace {

using testing::ElementsAre;
using testing::HasSubstr;
using testing::Not;

std::string video_of(const Node& node, const std::string& name) {
  return node.get(node.http_url(name)).body;
}

// Until both copies of all that it has fetched are on its disks.
void wait_until_kept(const Node& node, std::size_t bytes) {
  ASSERT_TRUE(eventually([&] { return std::cmp_greater_equal(node.stored_bytes(), 2 * bytes); }));
}

std::size_t count_objects(const std::string& origin, const std::string& folder) {
  storage::Bucket bucket(storage::S3Account::from_environment(), "films", {});
  return bucket.list(fmt::format("{}/{}/", origin.substr(origin.rfind('/') + 1), folder)).size();
}

TEST_F(Cluster, PlaysAClipFromAnotherNodeInEveryProtocol) {
  const fs::path source = make_video(folder / "día #1.mp4", 2);
  start(nodes[0]);
  start(nodes[1]);
  nodes[0].add(source);
  start(nodes[2], "--parity 3+1");

  const std::vector<std::string> frames = frame_hashes({source});
  for (const Node* node : {&nodes[1], &nodes[2]}) {
    for (const char* file : {"video.mp4", "master.m3u8", "ts.m3u8", "manifest.mpd"})
      EXPECT_EQ(frame_hashes({node->http_url("día #1", file)}), frames) << file;
    for (const char* transport : {"tcp", "udp"})
      EXPECT_EQ(frame_hashes({"-rtsp_transport", transport, node->rtsp_url("día #1")}), frames)
          << transport;
  }
}

TEST_F(Cluster, FetchesABlockOnceForACrowdAndThenKeepsIt) {
  start(nodes[0]);
  nodes[0].add(make_steady_video(folder / "clip.mp4", 4, 2000));
  start(nodes[1]);
  std::vector<std::future<std::string>> crowd(30);
  for (auto& viewer : crowd)
    viewer = std::async(std::launch::async, [this] { return video_of(nodes[1], "clip"); });
  const std::string stored = nodes[0].exported("clip");
  for (auto& viewer : crowd) EXPECT_TRUE(viewer.get() == stored);
  EXPECT_EQ(nodes[1].fetched_blocks(), storage::count_of(64 << 10, stored.size()));

  wait_until_kept(nodes[1], stored.size());
  nodes[1].stop();
  nodes[1].serve();
  EXPECT_TRUE(video_of(nodes[1], "clip") == stored);
  EXPECT_EQ(nodes[1].fetched_blocks(), 0);
}

TEST_F(Cluster, GivesARaceForANameOneWinner) {
  std::vector<fs::path> files;
  for (Node& node : nodes) {
    start(node);
    files.push_back(make_video(folder / fmt::format("{}.mp4", files.size()),
                               1 + 0.2 * static_cast<double>(files.size())));
  }
  constexpr std::size_t kRaces = 6;
  for (std::size_t race = 0; race < kRaces; ++race) {
    const std::string name = std::to_string(race);
    std::list<Process> adders;
    for (const Node& node : nodes)
      adders.emplace_back(node.command("add", {files[adders.size()], "--name", name}));
    int winners = 0;
    for (Process& adder : adders) {
      const Finished finished = adder.wait();
      if (finished.status == 0) ++winners;
      if (finished.status != 0) expect_failure(finished, "is taken");
    }
    EXPECT_EQ(winners, 1);
    EXPECT_TRUE(video_of(nodes[0], name) == video_of(nodes[2], name));
  }
  EXPECT_EQ(count_objects(origin, "blobs"), 2 * kRaces);  // An MP4 and an index for each winner.
}

TEST_F(Cluster, SpreadsUploadsReplacementsRenamingsAndRemovals) {
  start(nodes[0]);
  start(nodes[1]);
  const Arguments curl{"curl", "--silent", "--fail", "--header",
                       std::string("Authorization: Bearer ") + std::getenv("STRIPECAST_TOKEN")};
  const std::string api = fmt::format("http://127.0.0.1:{}/api/clips/", nodes[0].http_port);
  must_run(curl + Arguments{"--upload-file", make_video(folder / "first.mp4", 1), api + "clip"});
  const std::string first = video_of(nodes[1], "clip");
  wait_until_kept(nodes[1], first.size());

  const std::chrono::seconds promised(10);
  nodes[0].add(make_video(folder / "second.mp4", 2), {"--name", "clip", "--replace"});
  const std::string second = nodes[0].exported("clip");
  EXPECT_TRUE(second != first);
  EXPECT_TRUE(eventually([&] { return video_of(nodes[1], "clip") == second; }, promised));

  must_run(curl + Arguments{"--request", "PATCH", "--data", R"({"name": "other"})", api + "clip"});
  EXPECT_TRUE(eventually([&] { return nodes[1].get("/api/clips/clip").status == 404; }, promised));
  EXPECT_TRUE(video_of(nodes[1], "other") == second);
  EXPECT_TRUE(video_of(nodes[1], "clip") == second) << "its old URL leads to it";

  nodes[2].init("--origin " + origin);
  EXPECT_THAT(nodes[2].clip_names(), ElementsAre("other"));
  must_run(nodes[2].command("rm", {"other"}));
  EXPECT_TRUE(
      eventually([&] { return nodes[1].get(nodes[1].http_url("other")).status == 404; }, promised));
  EXPECT_TRUE(eventually([&] { return nodes[1].stored_bytes() == 0; }));
  EXPECT_EQ(count_objects(origin, "blobs") + count_objects(origin, "clips"), 0);
}

TEST_F(Cluster, EvictsTheClipLeastRecentlyWatched) {
  Node& node = nodes[0];
  start(node, "", "--capacity 2500KB");
  const fs::path source = make_steady_video(folder / "clip.mp4", 4, 1000);
  for (const char* name : {"a", "b", "c"}) node.add(source, {"--name", name});
  const auto watch = [&node](const std::string& name) {
    const std::size_t size = video_of(node, name).size();
    EXPECT_TRUE(eventually([&node] { return node.stat("open_views") == 0; }));
    return size;
  };
  const std::size_t size = watch("a");
  watch("b");
  wait_until_kept(node, 2 * size);
  watch("a");
  watch("c");
  EXPECT_TRUE(node.server->logs("evicted"));
  wait_until_kept(node, 2 * size);
  EXPECT_LE(node.stored_bytes(), 2'500'000);

  node.stop();
  node.serve();
  watch("a");
  watch("c");
  EXPECT_EQ(node.fetched_blocks(), 0);
  EXPECT_EQ(watch("b"), size);
  EXPECT_GT(node.fetched_blocks(), 0);
}

TEST_F(Cluster, RepairsFromTheBucketWhatNoDiskHasRight) {
  Node& node = nodes[0];
  start(node);
  node.add(make_steady_video(folder / "clip.mp4", 2, 1000));
  node.add(folder / "clip.mp4", {"--name", "never watched"});
  const std::string stored = video_of(node, "clip");
  wait_until_kept(node, stored.size());
  node.stop();
  const auto rot = [&node] {
    for (const char* disk : {"disk0", "disk1", "disk2", "disk3"}) rot_disk(node.library / disk);
  };

  rot();
  EXPECT_THAT(must_run(node.command("scrub")), Not(HasSubstr("of which 0 bad")));
  EXPECT_THAT(must_run(node.command("scrub")), HasSubstr("of which 0 bad; wrote 0 pieces"));
  rot();
  node.serve();
  EXPECT_TRUE(video_of(node, "clip") == stored);
}

TEST_F(Cluster, PublishesALibraryInPartsAndMakesItANode) {
  const fs::path small = make_steady_video(folder / "small.mp4", 2, 8000);
  ffmpeg({"-stream_loop", "9", "-i", small, "-c", "copy", folder / "large.mp4"});
  nodes[0].init("");
  nodes[0].add(folder / "large.mp4");
  const std::string stored = nodes[0].exported("large");
  ASSERT_GT(stored.size(), storage::Bucket::Upload::part_size(stored.size()));

  nodes[0].serve();
  EXPECT_THAT(must_run(nodes[0].command("publish", {origin})), HasSubstr("published large"));
  nodes[0].stop();
  EXPECT_THAT(must_run(nodes[0].command("publish", {origin})), HasSubstr("is now a node"));
  start(nodes[1]);
  EXPECT_TRUE(video_of(nodes[1], "large") == stored);

  nodes[1].add(small);
  nodes[0].serve();
  EXPECT_TRUE(video_of(nodes[0], "large") == stored);
  EXPECT_EQ(nodes[0].fetched_blocks(), 0);
  EXPECT_THAT(nodes[0].clip_names(), ElementsAre("large", "small"));

  nodes[2].init("");
  nodes[2].add(small);
  expect_failure(run(nodes[2].command("publish", {origin})), "another clip of that name");
}

TEST_F(Cluster, ListsMoreClipsThanOnePageHas) {
  storage::Origin bucket(origin);
  bucket.prepare();
  for (std::int64_t id = 1; id <= 1005; ++id)
    ASSERT_TRUE(bucket.put({.id = storage::ClipId{id}, .name = std::to_string(id), .details = "{}"},
                           std::nullopt));
  nodes[0].init("--origin " + origin);
  EXPECT_EQ(nodes[0].clip_names().size(), 1005);
}

TEST_F(Cluster, SweepsOnlyOldBlobsThatNoClipHas) {
  storage::Origin bucket(origin);
  bucket.prepare();
  for (const std::int64_t id : {1, 2})
    bucket.write({.id = storage::BlobId{id}, .bytes = 10}, [](auto /*zeros*/) {});
  const auto all_but_the_first = [](std::set<storage::BlobId> blobs) {
    blobs.erase(storage::BlobId{1});
    return blobs;
  };
  const auto collect_after = [&](int hours) {
    return collect_garbage(bucket, all_but_the_first,
                           std::chrono::system_clock::now() + std::chrono::hours(hours));
  };
  EXPECT_EQ(collect_after(1), 0);
  EXPECT_EQ(count_objects(origin, "unused"), 0);
  EXPECT_EQ(collect_after(25), 0);
  EXPECT_EQ(collect_after(25), 1);
  EXPECT_EQ(count_objects(origin, "unused"), 0);
  std::array<std::byte, 10> bytes{};
  EXPECT_NO_THROW(read_from_origin(bucket, storage::BlobId{1}, bytes));
}

TEST_F(Cluster, ServesWhatItHoldsWhileTheStoreIsAwayAndLosesNothing) {
  Node& node = nodes[0];
  start(node);
  const fs::path source = make_video(folder / "held.mp4", 1);
  node.add(source);
  node.add(source, {"--name", "not held"});
  nodes[1].init("--origin " + origin);
  const std::string stored = video_of(node, "held");
  wait_until_kept(node, stored.size());

  stop_store();
  node.stop();
  node.serve();
  EXPECT_TRUE(video_of(node, "held") == stored);
  for (const char* name : {"not held", "unknown"}) {
    EXPECT_EQ(node.get(node.http_url(name)).status, 503) << name;
    EXPECT_THAT(run({"ffprobe", "-rtsp_transport", "tcp", node.rtsp_url(name)}).err,
                HasSubstr("503"))
        << name;
  }
  EXPECT_THAT(node.get("/api/clips").body, HasSubstr("not held"));
  EXPECT_EQ(node.get("/healthz").status, 200);
  expect_failure(run(node.command("rm", {"held"})), "cannot be reached");
  expect_failure(run(nodes[1].command("ls")), "cannot be reached");
  nodes[1].serve();
  EXPECT_EQ(nodes[1].get("/api/clips").status, 503);

  resume_store();
  for (const Node* each : {&node, &nodes[1]}) {
    EXPECT_TRUE(eventually([&] { return video_of(*each, "not held") == stored; }));
    EXPECT_THAT(each->clip_names(), ElementsAre("held", "not held"));
  }
  EXPECT_EQ(node.get(node.http_url("unknown")).status, 404);
}

TEST_F(Cluster, NamesWrongCredentialsWithoutShowingThem) {
  nodes[0].init("--origin " + origin);
  ::setenv("AWS_SECRET_ACCESS_KEY", "wrong-secret", 1);
  const Finished refused = run(nodes[1].command("init", {"--origin", origin}));
  expect_failure(refused, "refuses our credentials");
  EXPECT_FALSE(fs::exists(nodes[1].library));

  nodes[0].serve();
  EXPECT_TRUE(nodes[0].server->logs("refuses our credentials"));
  EXPECT_THAT(refused.err + nodes[0].get("/api/stats").body + nodes[0].server->err(),
              Not(HasSubstr("wrong-secret")));
}

}  // namespace
}  // namespace stripecast::tests
