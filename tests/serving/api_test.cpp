#include <fmt/format.h>
#include <sys/socket.h>

#include "server/http/routes/routes.hpp"
#include "server/uploads/conversion.hpp"
#include "storage/io/file.hpp"
#include "support/sandbox.hpp"
#include "tests/serving/api_fixture.hpp"

namespace stripecast::tests {
namespace {

using testing::ElementsAre;
using testing::HasSubstr;

class Api : public ApiFixture {
 protected:
  Api() { init(); }

  [[nodiscard]] bool has_leftovers() const {
    return std::ranges::any_of(fs::directory_iterator(library), [](const auto& each) {
      return each.path().filename().native().starts_with(".upload");
    });
  }

  const fs::path video = make_video(folder / "video.mkv", 3);
};

TEST_F(Api, BlamesTheStorageOnlyForItsOwnFaults) {
  program = Arguments{"prlimit", "--fsize=1000000"} + program;
  serve();
  const fs::path large = make_steady_video(folder / "large.mp4", 4, 4000);
  EXPECT_EQ(ask("/api/clips/large", {"-T", large}).status, 507);

  // An upload needs a folder in the library, and this one has gone.
  const Arguments upload = curl("/api/clips/small", {"-T", video});
  fs::rename(library, folder / "moved");
  EXPECT_THAT(must_run(upload), testing::EndsWith("500"));
  fs::rename(folder / "moved", library);
}

TEST_F(Api, RefusesAChangeOfWhichItWouldIgnoreAPart) {
  add(video);
  serve();
  EXPECT_THAT(ask("/api/clips/video", {"-X", "PATCH", "-d", R"({"name": "b", "colour": 1})"}).body,
              HasSubstr("colour"));
  EXPECT_EQ(ask("/api/clips/video?dry-run=true", {"-X", "DELETE"}).status, 400);
  EXPECT_EQ(ask("/api/clips/new?title=A", {"-T", video}).status, 400);
  EXPECT_EQ(ask("/api/links/video?expiry=1h", {"-X", "POST"}).status, 400);
  EXPECT_THAT(clip_names(), ElementsAre("video"));
  EXPECT_THAT(run(command("link", {"video", "--expires", "87600h"})).err,
              HasSubstr("up to a year"));
}

TEST_F(Api, UploadsRenamesReplacesAndDeletes) {
  serve();
  EXPECT_EQ(ask("/api/clips/a/Caf%C3%A9", {"-T", video}).status, 201);
  EXPECT_EQ(frame_hashes({http_url("a/Café")}), frame_hashes({video}));
  EXPECT_EQ(ask("/api/clips/a/Caf%C3%A9", {"-T", video}).status, 409);
  EXPECT_EQ(ask("/api/clips/chunked", {"-T", video, "-H", "Transfer-Encoding: chunked"}).status,
            201);
  EXPECT_TRUE(exported("chunked") == exported("a/Café"));

  Connection viewer(http_port);
  const std::string bytes = viewer.get("/clips/chunked/video.mp4").body;
  EXPECT_EQ(ask("/api/clips/chunked", {"-X", "PATCH", "-d", R"({"name": "a/Café"})"}).status, 409);
  EXPECT_EQ(ask("/api/clips/chunked", {"-X", "PATCH", "-d", "nonsense"}).status, 400);
  EXPECT_EQ(ask("/api/clips/chunked", {"-X", "PATCH", "-d", R"({"name": "new"})"}).status, 200);
  EXPECT_TRUE(viewer.get("/clips/new/video.mp4").body == bytes);
  EXPECT_EQ(frame_hashes({http_url("new", "master.m3u8")}), frame_hashes({video}));
  EXPECT_EQ(get("/api/clips/chunked").status, 404);
  EXPECT_TRUE(get("/clips/chunked/video.mp4").body == bytes) << "its old URL leads to it";

  const fs::path hevc = make_video(folder / "hevc.mov", 1,
                                   "-c:v libx265 -preset ultrafast -x265-params log-level=error");
  for (const std::string no : {"false", "False", "0", "no", "off"})
    EXPECT_EQ(ask("/api/clips/new?replace=" + no, {"-T", video}).status, 409) << no;
  EXPECT_EQ(ask("/api/clips/new?replace", {"-T", video}).status, 200);
  EXPECT_EQ(ask("/api/clips/new?replace=true", {"-T", hevc}).status, 200);
  EXPECT_THAT(get("/clips/new/master.m3u8").body, HasSubstr("avc1"));
  EXPECT_EQ(ask("/api/clips/new", {"-X", "DELETE"}).status, 204);
  EXPECT_THAT(ask("/api/clips/new", {"-X", "DELETE"}).body, HasSubstr("\"error\""));
  EXPECT_EQ(ask("/api/clips/a/Caf%C3%A9", {"-X", "PATCH", "-d", R"({"name": "last"})"}).status,
            200);
  stop();
  must_run(command("recover"));
  EXPECT_THAT(clip_names(), ElementsAre("last"));
}

TEST_F(Api, ReadsEveryFlagInTheUsualSpellings) {
  add(video, {"--name", "old"});
  serve();
  ASSERT_EQ(ask("/api/clips/old", {"-X", "PATCH", "-d", R"({"name": "new"})"}).status, 200);
  const std::string excerpt = "/clips/new/master.m3u8?start=0.5";
  const std::string exact = get(excerpt + "&exact=true").body;
  const std::string inexact = get(excerpt).body;
  ASSERT_NE(exact, inexact);
  for (const auto& [word, is_set] : std::map<std::string, bool>{{"True", true},
                                                                {"1", true},
                                                                {"yes", true},
                                                                {"False", false},
                                                                {"0", false},
                                                                {"no", false}}) {
    EXPECT_EQ(get("/api/clips/old?follow=" + word).status, is_set ? 200 : 404) << word;
    EXPECT_EQ(get(fmt::format("{}&exact={}", excerpt, word)).body, is_set ? exact : inexact)
        << word;
  }
  EXPECT_THAT(get("/api/clips/old?follow=maybe").body, HasSubstr("follow must be true or false"));
  EXPECT_EQ(get(excerpt + "&exact=maybe").status, 400);
}

TEST_F(Api, RefusesBadUploadsAndKeepsNothingOfThem) {
  serve("--max-upload 1MiB");
  const std::vector<std::tuple<std::string, std::string, int, std::string>> cases{
      {"empty", "", 422, "it is empty"},
      {"text", "Not a video at all.", 422, "not a video"},
      {"list", fmt::format("ffconcat version 1.0\nfile {}\n", video.string()), 422, "playlist"},
      {"large", random_bytes(2 << 20, 1), 413, "at most 1.0 MiB"},
      {"a/../b", "bytes", 400, "name"},
      {"a%0Ab", "bytes", 400, "name"}};
  for (const auto& [name, bytes, status, cause] : cases) {
    const HttpReply reply = ask("/api/clips/" + name, {"-T", write_file(folder / "file", bytes)});
    EXPECT_EQ(reply.status, status) << name;
    EXPECT_THAT(reply.body, HasSubstr(cause));
  }
  EXPECT_TRUE(eventually([&] { return !has_leftovers(); }));
  EXPECT_THAT(clip_names(), testing::IsEmpty());
}

TEST_F(Api, ForgetsAnUploadThatIsAbortedAtAnyStage) {
  serve();
  const std::string slow = read_file(make_video(folder / "slow.avi", 120, "-c:v mpeg4 -an"));
  for (const std::size_t sent : {slow.size() / 2, slow.size()}) {
    {
      const Connection connection(http_port);
      connection.send_http(
          "/api/clips/clip",
          fmt::format("Authorization: Bearer {}\r\nContent-Length: {}\r\n", token(), slow.size()),
          "PUT");
      connection.send(slow.substr(0, sent));
      ASSERT_TRUE(eventually([&] {
        return get("/api/jobs").body.find(sent < slow.size() ? "receiving" : "converting") !=
               std::string::npos;
      }));
    }
    EXPECT_TRUE(eventually(
        [&] { return json("/api/jobs").at("jobs").as_array().empty() && !has_leftovers(); }));
    EXPECT_THAT(clip_names(), testing::IsEmpty());
  }
  stop();
  serve("--max-conversion 1ms");
  EXPECT_THAT(ask("/api/clips/clip", {"-T", folder / "slow.avi"}).body, HasSubstr("too long"));
}

TEST(Sandbox, AllowsItsFolderAndNoOtherFileOrSocket) {
  if (!can_confine_files()) GTEST_SKIP() << "This kernel has no Landlock.";
  const TemporaryFolder folder;
  write_file(folder / "inside/file", "in");
  write_file(folder / "outside", "out");
  const auto confined = [&folder] {
    server::enter_sandbox(folder / "inside");
    const auto opens = [](const fs::path& path) {
      return std::fopen(path.c_str(), "r") != nullptr;
    };
    std::_Exit(opens(folder / "inside/file") && !opens(folder / "outside") &&
                       ::socket(AF_UNIX, SOCK_STREAM, 0) < 0
                   ? 0
                   : 1);
  };
  EXPECT_EXIT(confined(), testing::ExitedWithCode(0), "");
}

TEST_F(Api, PagesAndSearches) {
  for (const char* name : {"100%", "Alps", "alpaca", "beach"}) add(video, {"--name", name});
  serve();
  const auto names = [this](const std::string& query) {
    const boost::json::value page = json("/api/clips?" + query);
    std::string text;
    for (const auto& clip : page.at("clips").as_array())
      text.append(clip.at("name").as_string()).append(" ");
    return text + (page.at("next").is_null() ? "end" : page.at("next").as_string().c_str());
  };
  EXPECT_EQ(names("limit=2"), "100% Alps Alps");
  EXPECT_EQ(names("limit=2&after=Alps"), "alpaca beach end");
  EXPECT_EQ(names("q=ALP"), "Alps alpaca end");
  EXPECT_EQ(names("q=%25"), "100% end");
  EXPECT_EQ(ask("/api/clips?limit=many").status, 400);
}

TEST_F(Api, IsWhatItsOpenApiFileSays) {
  add(video);
  serve();
  const boost::json::value api = json("/api/openapi.json");
  std::set<std::string> described;
  for (const auto& [path, operations] : api.at("paths").as_object()) {
    for (const auto& [method, operation] : operations.as_object()) {
      if (method == "parameters") continue;
      const boost::json::value* const security = operation.as_object().if_contains("security");
      described.insert(fmt::format(
          "{} {} {}", std::string(method), std::string(path),
          security == nullptr ? "reader" : (security->as_array().empty() ? "anyone" : "owner")));
    }
  }
  std::set<std::string> served;
  for (const server::Route& route : server::all_routes()) {
    constexpr std::array kWho{"anyone", "reader", "reader", "owner", "owner", "owner"};
    served.insert(fmt::format("{} {} {}", to_lower(route.method), route.pattern,
                              kWho.at(static_cast<std::size_t>(route.access))));
  }
  EXPECT_EQ(described, served);

  const auto keys = [](const boost::json::value& object) {
    std::set<std::string> all;
    for (const auto& each : object.as_object()) all.emplace(each.key());
    return all;
  };
  const boost::json::value& schemas = api.at("components").at("schemas");
  EXPECT_EQ(keys(schemas.at("Stats").at("properties")), keys(json("/api/stats")));
  EXPECT_EQ(keys(schemas.at("Disk").at("properties")), keys(json("/api/disks").at("disks").at(0)));
  EXPECT_EQ(keys(schemas.at("Clip").at("properties")), keys(json("/api/clips").at("clips").at(0)));
}

TEST_F(Api, GivesMetricsThatPromtoolAccepts) {
  must_run({kStripecast, "disk", "add", library, folder / "odd \"disk\"\\"});
  add(video);
  serve();
  ASSERT_EQ(get("/clips/video/video.mp4").status, 200);
  const std::string metrics = get("/metrics").body;
  EXPECT_THAT(metrics, HasSubstr("stripecast_views_total 1"));
  must_run({"sh", "-c", R"(PATH=$PATH:$1/.cache/prometheus/usr/bin promtool check metrics <"$2")",
            "-", STRIPECAST_SOURCES, write_file(folder / "metrics", metrics)});
}

TEST_F(Api, ShipsAlertRulesThatPromtoolAcceptsForMetricsThatExist) {
  const fs::path rules = STRIPECAST_SOURCES "/docs/alerts.yml";
  must_run({"sh", "-c", R"(PATH=$PATH:$1/.cache/prometheus/usr/bin promtool check rules "$2")", "-",
            STRIPECAST_SOURCES, rules});
  serve();
  ASSERT_TRUE(
      eventually([&] { return get("/metrics").body.find("disk_free") != std::string::npos; }));
  const std::string metrics = get("/metrics").body;
  const std::string names = must_run({"grep", "-o", "stripecast_[a-z_]*", rules});
  EXPECT_THAT(names, HasSubstr("stripecast_damaged_clips"));
  for (const std::string_view name : split(names, '\n')) {
    // Only a node has an origin.
    if (!name.starts_with("stripecast_origin")) {
      EXPECT_THAT(metrics, HasSubstr(fmt::format("# TYPE {} ", name)));
    }
  }
}

}  // namespace
}  // namespace stripecast::tests
