#include <fmt/format.h>

#include <csignal>
#include <regex>

#include "server/http/routes/routes.hpp"
#include "support/encoding.hpp"
#include "support/unicode.hpp"
#include "tests/serving/api_fixture.hpp"

namespace stripecast::tests {
namespace {

using testing::HasSubstr;

class Keys : public ApiFixture {
 protected:
  Keys() {
    for (const char* name : {"law/secret", "physics/one", "physics2/secret"})
      add(video, {"--name", name});
    serve("--private");
  }

  [[nodiscard]] HttpReply send(const std::string& secret, std::string_view method,
                               const std::string& path, std::string_view body = "",
                               std::string_view headers = "") const {
    return request(http_port, method, path, body,
                   fmt::format("Authorization: Bearer {}\r\n{}", secret, headers));
  }

  [[nodiscard]] media::RtspResponse describe(const std::string& secret,
                                             const std::string& name) const {
    media::RtspHeaders headers;
    headers.add("Authorization", "Basic " + to_base64("me:" + secret));
    return Connection(rtsp_port).ask("DESCRIBE", rtsp_url(name), headers);
  }

  const fs::path video = make_video(folder / "video.mp4", 1);
};

TEST_F(Keys, EachRightOpensOnlyItsOwnRoutes) {
  const std::map<std::string, std::string> opens{
      {"view", "GET /(clips/.*|vod/.*|api/clips.*|api/playlists.*|api/folder)"},
      {"link", "POST /api/(links.*|revocations)|GET /api/signing-key"},
      {"upload", "PUT /api/clips.*|.* /api/uploads.*"},
      {"edit", "(PATCH|DELETE) /api/clips.*|(PUT|DELETE) /api/playlists.*|GET /api/originals.*"},
      {"monitor", "GET /(metrics|api/(stats|disks|round|jobs))"}};
  for (const auto& [right, routes] : opens) {
    const std::string secret = make_key(right, "--can " + right);
    for (const server::Route& route : server::all_routes()) {
      const std::string line = fmt::format("{} {}", route.method, route.pattern);
      if (route.access == server::RouteAccess::kAnyone || line == "POST /api/session") continue;
      const int status =
          send(secret, route.method,
               std::regex_replace(std::string(route.pattern), std::regex(R"(\{\w+\})"), "none"))
              .status;
      EXPECT_NE(status, 401) << right << ": " << line;
      EXPECT_EQ(status != 403, std::regex_match(line, std::regex(routes))) << right << ": " << line;
    }
    EXPECT_EQ(describe(secret, "physics/one").status == media::RtspStatus::kOk, right == "view");
  }
}

TEST_F(Keys, OneForAFolderLearnsNothingOfTheRest) {
  const std::string secret = make_key("lecturer", "--can view,link,upload,edit --under physics");
  for (const char* path :
       {"/api/clips", "/api/clips?limit=1", "/api/clips?q=secret", "/api/clips?after=physics/one",
        "/api/folder", "/api/folder?q=secret", "/api/folder?name=law", "/api/folder?name=physics2",
        "/api/folder?name=physics/../law"}) {
    const HttpReply reply = send(secret, "GET", path);
    EXPECT_EQ(reply.status, 200) << path;
    EXPECT_THAT(reply.body, Not(testing::ContainsRegex("secret|law|physics2|true"))) << path;
  }
  EXPECT_THAT(send(secret, "GET", "/api/clips").body, HasSubstr("physics/one"));
  EXPECT_THAT(send(secret, "GET", "/api/folder?q=one").body, HasSubstr("physics/one"));
  for (const auto& [method, path] : {std::pair("GET", "/api/clips/{}"),
                                     {"GET", "/clips/{}/video.mp4"},
                                     {"PUT", "/api/clips/{}"},
                                     {"DELETE", "/api/clips/{}"},
                                     {"PATCH", "/api/clips/{}"},
                                     {"POST", "/api/links/{}"}}) {
    const HttpReply there = send(secret, method, fmt::format(fmt::runtime(path), "law/secret"));
    EXPECT_EQ(there.status, 403) << method << path;
    EXPECT_EQ(there.body, send(secret, method, fmt::format(fmt::runtime(path), "law/none")).body);
  }
  EXPECT_EQ(send(secret, "PATCH", "/api/clips/physics/one", R"({"name": "law/secret"})").status,
            403);
  EXPECT_EQ(send(secret, "POST", "/api/uploads", "",
                 "Tus-Resumable: 1.0.0\r\nUpload-Length: 1\r\nUpload-Metadata: name " +
                     to_base64("law/a") + "\r\n")
                .status,
            403);
  EXPECT_EQ(describe(secret, "law/secret").status, media::RtspStatus::kForbidden);
  EXPECT_EQ(describe(secret, "physics/one").status, media::RtspStatus::kOk);

  EXPECT_EQ(send(secret, "PUT", "/api/clips/physics/two", read_file(video)).status, 201);
  EXPECT_EQ(send(secret, "DELETE", "/api/clips/physics/one").status, 204);
  const std::string log = stop().err;
  EXPECT_THAT(log, HasSubstr(R"(added "physics/two" key=lecturer)"));
  EXPECT_THAT(log, HasSubstr(R"(removed "physics/one" key=lecturer)"));
  EXPECT_THAT(log, Not(HasSubstr(secret)));
}

TEST_F(Keys, AFolderMatchesInAnyNormalFormAndUploadersReplaceNothing) {
  add(video, {"--name", to_nfd("été/mac")});
  add(video, {"--name", "été/typed"});
  const std::string secret = make_key("summer", "--can view,upload --under été/");
  EXPECT_THAT(send(secret, "GET", "/api/clips").body,
              testing::AllOf(HasSubstr("/mac"), HasSubstr("/typed")));
  EXPECT_EQ(
      send(secret, "PUT", "/api/clips/" + percent_encode("été/typed") + "?replace=true").status,
      403);
  const std::string theirs =
      send(token(), "POST", "/api/uploads", "",
           "Tus-Resumable: 1.0.0\r\nUpload-Length: 1\r\nUpload-Metadata: name YQ==\r\n")
          .headers.at("location");
  EXPECT_EQ(send(secret, "GET", theirs).status, 404);
}

TEST_F(Keys, AreStoredAsHashesOutlastACrashAndEndAtOnce) {
  const std::string secret = make_key("a", "--can view");
  const std::string other(
      boost::json::parse(ask("/api/keys", {"-d", R"({"name": "b", "can": ["monitor"]})"}).body)
          .at("secret")
          .as_string());
  EXPECT_THAT(read_file(library / "keys/a"), Not(HasSubstr(secret)));
  const std::string cookie = fmt::format(
      "Cookie: {}\r\n",
      split_once(send(secret, "POST", "/api/session").headers.at("set-cookie"), ';').first);
  server->signal(SIGKILL);
  (void)server->wait();
  for (const char* file : {"catalog.sqlite", "catalog.sqlite-wal", "catalog.sqlite-shm"})
    fs::remove(library / file);
  must_run(command("recover"));
  serve("--private");
  EXPECT_EQ(must_run(command("key ls")), "a can view\nb can monitor\n");
  EXPECT_EQ(get("/clips/physics/one/video.mp4", cookie).status, 200);
  EXPECT_EQ(get("/metrics", cookie).status, 403);

  must_run(command("key rm", {"a"}));
  EXPECT_EQ(send(secret, "GET", "/api/clips").status, 401);
  EXPECT_NE(make_key("a", "--can view"), secret);
  EXPECT_EQ(get("/clips/physics/one/video.mp4", cookie).status, 401);
  EXPECT_EQ(send(other, "GET", "/metrics").status, 200);
  EXPECT_EQ(ask("/api/keys/b", {"-X", "DELETE"}).status, 204);
  EXPECT_EQ(send(other, "GET", "/metrics").status, 401);
}

TEST_F(Keys, BadOnesAreRefusedWithTheReason) {
  (void)make_key("taken", "--can view");
  for (const auto& [body, reason] :
       {std::pair(R"({"name": "../token", "can": ["view"]})", "ASCII letters"),
        {R"({"name": "Owner", "can": ["view"]})", "stands for the token"},
        {R"({"name": "a", "can": ["fly"]})", "none of the rights"},
        {R"({"name": "a", "can": []})", "at least one right"},
        {R"({"name": "a", "can": ["view"], "folder": "x"})", "no field"},
        {R"({"name": "a", "can": ["view"], "under": "/"})", "cannot be empty"},
        {R"({"name": "a", "can": ["monitor"], "under": "x"})", "cannot monitor"},
        {R"({"name": "taken", "can": ["edit"]})", "already"},
        {"[", "is described as"}})
    EXPECT_THAT(ask("/api/keys", {"-d", body}).body, HasSubstr(reason));
  EXPECT_EQ(ask("/api/keys/..%2Ftoken", {"-X", "DELETE"}).status, 400);
  expect_failure(run(command("key rm", {"none"})), "no key named");
  EXPECT_EQ(must_run(command("key ls")), "taken can view\n");
}

}  // namespace
}  // namespace stripecast::tests
