// A node whose store has faults, or lacks something.
#include <atomic>
#include <thread>

#include "storage/s3/origin.hpp"
#include "tests/site/site_fixture.hpp"
#include "tests/support/fake_store.hpp"
#include "tests/support/ffmpeg.hpp"

namespace stripecast::tests {
namespace {

class TroubledStore : public SiteFixture {
 protected:
  void TearDown() override {
    is_over = true;
    SiteFixture::TearDown();
  }

  void init_node() { init("--block-size 64KiB --origin s3://films/library"); }
  // The node then has no credentials but those of this profile.
  void use_profile(std::string_view settings) {
    write_file(folder / "config",
               fmt::format("[default]\nregion = wrong\n\n[profile films]\n{}\n", settings));
    program = Arguments{"env",
                        "-u",
                        "AWS_ACCESS_KEY_ID",
                        "AWS_PROFILE=films",
                        "AWS_CONFIG_FILE=" + (folder / "config").string(),
                        "AWS_SHARED_CREDENTIALS_FILE=" + (folder / "credentials").string(),
                        kStripecast};
  }
  // Any other key has expired.
  void accept_only(const std::string& key) {
    store.set_fault([key](const Request& request) {
      return request.headers.at("authorization").find("=" + key + "/") != std::string::npos
                 ? std::nullopt
                 : std::optional(store_error(400, "ExpiredToken"));
    });
  }
  std::vector<std::string> take_authorizations() {
    std::vector<std::string> all;
    for (const Request& request : store.take_requests())
      all.push_back(request.headers.at("authorization"));
    return all;
  }
  static bool reads_a_blob(const Request& request) {
    return request.method == "GET" && request.target.find("/blobs/") != std::string::npos;
  }

  std::atomic<bool> is_over = false;
  std::atomic<int> count = 0;
  FakeStore store;
  const fs::path video = make_video(folder / "clip.mp4", 2);
};

TEST_F(TroubledStore, HasARequestThatStallsMadeAgain) {
  init_node();
  add(video);
  serve();
  store.set_fault([this](const Request& request) -> std::optional<Reply> {
    if (!reads_a_blob(request) || count++ != 1) return std::nullopt;
    (void)eventually([this] { return is_over.load(); });
    return Reply{0};
  });
  EXPECT_EQ(frame_hashes({http_url("clip")}), frame_hashes({video}));
  EXPECT_GT(count, 2);
  EXPECT_EQ(stats().at("origin").at("failed_fetches"), 0);
}

TEST_F(TroubledStore, KeepsALinkRevokedWhileASlowReplacementIsWritten) {
  init_node();
  add(video);
  serve("--private");
  const std::string revoked = links("clip").at(0);
  const std::string kept = links("clip").at(0);
  store.set_fault([&](const Request& request) -> std::optional<Reply> {
    if (request.method == "PUT" && request.target.find("/blobs/") != std::string::npos &&
        count++ == 0)
      must_run(command("link", {"--revoke", revoked}));
    return std::nullopt;
  });
  add(video, {"--replace"});
  store.set_fault(nullptr);
  EXPECT_EQ(get(revoked).status, 403);
  EXPECT_EQ(get(kept).status, 200);
}

TEST_F(TroubledStore, FailsOnlyTheClipWhoseObjectItRefuses) {
  init_node();
  add(video);
  const std::vector<std::string> refused = store.keys("library/blobs/");
  for (int number = 0; number < 5; ++number) add(video, {"--name", std::to_string(number)});
  serve();
  store.set_fault([refused](const Request& request) {
    const bool is_refused = std::ranges::any_of(
        refused, [&](const std::string& key) { return request.target.ends_with(key); });
    return is_refused ? std::optional(store_error(403, "AccessDenied")) : std::nullopt;
  });
  for (int number = 0; number < 5; ++number) {
    EXPECT_EQ(get(http_url("clip")).status, 503);
    EXPECT_EQ(get(http_url(std::to_string(number))).status, 200);
  }
  EXPECT_EQ(stats().at("origin").at("state"), "ok");
  EXPECT_THAT(stop().err, testing::ContainsRegex("cannot fetch library/blobs/.*AccessDenied"));
}

TEST_F(TroubledStore, IsNotAskedForEverAfterALasting412) {
  init_node();
  add(video);
  store.set_fault([this](const Request& request) -> std::optional<Reply> {
    if (!request.headers.contains("if-match")) return std::nullopt;
    ++count;
    return store_error(412, "PreconditionFailed");
  });
  expect_failure(run(command("add", {video, "--replace"})), "keeps refusing");
  EXPECT_LE(count, 2 * storage::kWriteTries);
}

TEST_F(TroubledStore, IsProbedByInitWhichSaysWhatItLacks) {
  struct Case {
    std::string feature;  // A header, or a method.
    Reply reply;
    int status;
    std::string said;
  };
  for (const Case& each : std::vector<Case>{
           {"range", {200, "0123456789"}, 1, "does not serve ranges"},
           {"if-none-match", {}, 1, "conditional writes"},
           {"if-none-match", store_error(501, "NotImplemented"), 1, "NotImplemented"},
           {"if-match", {}, 0, "ignores If-Match"},
           {"if-match", store_error(412, "PreconditionFailed"), 0, "refuses writes with If-Match"},
           {"POST", store_error(501, "NotImplemented"), 0, "no multipart uploads"},
           {"DELETE", store_error(403, "AccessDenied"), 0, "does not erase"}}) {
    EXPECT_THAT(store.keys("library/probe/"), testing::IsEmpty());
    store.set_fault([each](const Request& request) {
      return request.headers.contains(each.feature) || request.method == each.feature
                 ? std::optional(each.reply)
                 : std::nullopt;
    });
    const Finished finished = run(command("init", words("--origin s3://films/library")));
    EXPECT_EQ(finished.status, each.status) << each.said;
    EXPECT_THAT(finished.err, testing::HasSubstr(each.said));
    EXPECT_EQ(fs::remove_all(library) > 0, each.status == 0);
  }
}

TEST_F(TroubledStore, GetsTheKeysOfAProfileAndTheirSuccessors) {
  use_profile("s3 =\n  region = wrong\nregion=eu-north-1");
  expect_failure(run(command("init", words("--origin s3://films/library"))), "the profile films");
  const auto rotate_to = [this](const std::string& key) {
    write_file(folder / "credentials",
               fmt::format("\xEF\xBB\xBF[films] # ours\r\n; "
                           "old\r\nAWS_ACCESS_KEY_ID={}\r\naws_secret_access_key = a=b\r\n",
                           key));
    accept_only(key);
  };
  rotate_to("first");
  init_node();
  serve();
  rotate_to("second");
  add(video);
  EXPECT_THAT(take_authorizations(),
              testing::AllOf(testing::Not(testing::IsEmpty()),
                             testing::Each(testing::HasSubstr("/eu-north-1/"))));
}

TEST_F(TroubledStore, GetsNewCredentialsFromAProcessBeforeTheOldExpire) {
  use_profile("credential_process = sh '" + (folder / "print keys").string() + "'");
  const auto issue = [this](const std::string& key) {
    write_file(folder / "next",
               fmt::format(R"(echo '{{"Version": 1, "AccessKeyId": "{}", "SecretAccessKey": "hush",
        "SessionToken": "hush", "Expiration": "'$(TZ=UTC-2 date -d '4 seconds' +%FT%T.5%:z)'"}}')",
                           key));
    fs::rename(folder / "next", folder / "print keys");
  };
  write_file(folder / "print keys", "echo hush");
  const Finished failed = run(command("init", words("--origin s3://films/library")));
  expect_failure(failed, "credential_process of the profile films");
  issue("first");
  init_node();
  serve();
  issue("second");
  ASSERT_TRUE(eventually([this] {
    return testing::Value(take_authorizations(), testing::Contains(testing::HasSubstr("=second/")));
  }));
  accept_only("second");
  add(video);
  EXPECT_THAT(failed.err + stop().err, testing::Not(testing::HasSubstr("hush")));
}

}  // namespace
}  // namespace stripecast::tests
