#include <fmt/format.h>
#include <gmock/gmock.h>

#include "storage/format/label.hpp"
#include "storage/s3/origin.hpp"
#include "tests/support/origin_read.hpp"
#include "tests/support/scripted_server.hpp"

namespace stripecast::tests {
namespace {

using storage::Bucket;
using storage::StoreUnavailable;
using testing::ElementsAre;
using testing::HasSubstr;
using testing::StartsWith;
using testing::ThrowsMessage;

Reply error(int status, std::string_view code) {
  return {
      status,
      fmt::format("<Error><Code>{}</Code><AWSAccessKeyId>our-key</AWSAccessKeyId></Error>", code)};
}

struct ScriptedStore : ScriptedServer {
  explicit ScriptedStore(std::vector<Reply> replies) : ScriptedServer(std::move(replies)) {
    ::setenv("no_proxy", "127.0.0.1", 1);
  }

  storage::S3Account account{
      .endpoint = url(), .access_key = "our-key", .secret_key = "our-secret"};
};

Reply page(std::string_view entries, std::string_view token) {
  return {200,
          fmt::format("<ListBucketResult>{}<IsTruncated>{}</IsTruncated><NextContinuationToken>{}</"
                      "NextContinuationToken></ListBucketResult>",
                      entries, !token.empty(), token)};
}

void upload_two_parts(const storage::S3Account& account) {
  Bucket bucket(account, "films", {});
  const std::string bytes(Bucket::Upload::part_size(0) + 1, 'x');
  Bucket::Upload upload(bucket, "key", bytes.size());
  upload.append(bytes);
  upload.finish();
}

Reply begun() {
  return {
      200,
      "<InitiateMultipartUploadResult><UploadId>2~a/b</UploadId></InitiateMultipartUploadResult>"};
}

TEST(S3, TriesAgainWhereTheStoreAsksForThat) {
  ScriptedStore store({error(503, "SlowDown"),
                       error(500, "InternalError"),
                       {0},
                       error(409, "ConditionalRequestConflict"),
                       {}});
  EXPECT_EQ(Bucket(store.account, "films", {}).put_if("a b", "bytes", std::nullopt), "tag");
  EXPECT_EQ(store.requests(), std::vector<std::string>(5, "PUT /films/a%20b"));
}

TEST(S3, BacksOffAndThenGivesUp) {
  ScriptedStore store(std::vector(100, error(503, "SlowDown")));
  EXPECT_THAT([&] { (void)Bucket(store.account, "films", {}).get("key"); },
              ThrowsMessage<StoreUnavailable>(HasSubstr("SlowDown")));
  EXPECT_LT(store.requests().size(), 10);
}

TEST(S3, DoesNotInsistOnRefusedCredentialsOrRepeatThem) {
  ScriptedStore store({error(403, "InvalidAccessKeyId"), {}});
  EXPECT_THAT([&] { (void)Bucket(store.account, "films", {}).get("key"); },
              ThrowsMessage<StoreUnavailable>(testing::AllOf(HasSubstr("refuses our credentials"),
                                                             testing::Not(HasSubstr("our-")))));
  EXPECT_EQ(store.requests().size(), 1);
}

TEST(S3, KnowsItsOwnWriteWhenTheReplyWasLost) {
  for (const std::string stored : {"ours", "theirs"}) {
    const ScriptedStore store({{0}, error(412, "PreconditionFailed"), {200, stored}});
    EXPECT_EQ(Bucket(store.account, "films", {}).put_if("key", "ours", std::nullopt).has_value(),
              stored == "ours");
  }
}

TEST(S3, DropsTheQuotesOfATagOnlyForAStoreThatComparesThem) {
  std::vector<std::string> sent;
  StubServer old_ceph([&sent](const Request& request) {
    if (request.method == "GET") return Reply{200, "stored"};
    return sent.emplace_back(request.headers.at("if-match")) == "tag"
               ? Reply()
               : error(412, "PreconditionFailed");
  });
  Bucket bucket({.endpoint = old_ceph.url(), .access_key = "a", .secret_key = "b"}, "films", {});
  EXPECT_FALSE(bucket.put_if("key", "new", "other"));
  EXPECT_TRUE(bucket.put_if("key", "new", "tag"));
  EXPECT_TRUE(bucket.put_if("key", "newer", "tag"));
  old_ceph.stop();
  EXPECT_THAT(sent, ElementsAre("\"other\"", "\"tag\"", "tag", "tag"));
}

TEST(Stamp, TellsEveryChangeSinceAnyTokenThatItStillHas) {
  storage::Stamp stamp = storage::Stamp::parse("stripecast origin\nformat 1\nchange 01\n").value();
  std::vector<std::string> tokens;
  for (std::size_t step = 0; step < storage::Stamp::kMaxChanges; ++step) {
    tokens.push_back(stamp.token);
    stamp.note_changes(
        std::array{fmt::format("a{}", step), fmt::format("b{}", step), fmt::format("c{}", step)});
    stamp = storage::Stamp::parse(stamp.print()).value();
  }
  for (std::size_t step = 0; step < tokens.size(); ++step) {
    const std::size_t since = 3 * (tokens.size() - step);
    EXPECT_EQ(stamp.changed_since(tokens[step]).value_or(std::set<std::string>()).size(),
              since <= storage::Stamp::kMaxChanges ? since : 0);
  }
  EXPECT_THAT(stamp.changed_since(stamp.token), testing::Optional(testing::IsEmpty()));
  EXPECT_FALSE(stamp.changed_since(""));
}

TEST(S3, FollowsAListingThroughEmptyPages) {
  ScriptedStore store(
      {page("<Contents><Key>p/a&amp;b</Key><ETag>&quot;1&quot;</ETag></Contents>", "x+="),
       page("", "y"), page("<Contents><Key>p/c</Key></Contents>", "")});
  const std::vector<storage::S3Object> objects = Bucket(store.account, "films", {}).list("p/");
  ASSERT_EQ(objects.size(), 2);
  EXPECT_EQ(objects[0].key + " " + objects[0].etag, "p/a&b 1");
  EXPECT_EQ(store.requests().at(1),
            "GET /films/?continuation-token=x%2B%3D&list-type=2&prefix=p%2F");
}

TEST(S3, NeverTakesAFailureForAnEmptyStore) {
  for (const Reply& reply :
       {Reply{200, ""}, Reply{200, "<html>Welcome</html>"}, Reply{200, "<ListBucketResult>"},
        Reply{200, "<ListBucketResult/>"}, error(200, "InternalError"), error(404, "NoSuchBucket"),
        Reply{404, "Not found"}}) {
    const ScriptedStore store({reply});
    EXPECT_THROW((void)Bucket(store.account, "films", {}).list(""), StoreUnavailable) << reply.body;
  }
  const ScriptedStore store({{404, "Not found"}});
  EXPECT_THROW((void)Bucket(store.account, "films", {}).get("key"), StoreUnavailable);
}

TEST(S3, SeesAnErrorInsideA200Reply) {
  ScriptedStore store({begun(),
                       {},
                       {},
                       {200, "\n  " + error(200, "InternalError").body},
                       {200, "  "},
                       {200, "<CompleteMultipartUploadResult/>"}});
  upload_two_parts(store.account);
  const std::string completing = "POST /films/key?uploadId=2~a%2Fb";
  EXPECT_THAT(store.requests(),
              ElementsAre("POST /films/key?uploads=", HasSubstr("partNumber=1"),
                          HasSubstr("partNumber=2"), completing, completing, completing));
}

TEST(S3, AbortsAnUploadThatFails) {
  ScriptedStore store({begun(), error(403, "QuotaExceeded"), {204}});
  EXPECT_THAT([&] { upload_two_parts(store.account); },
              ThrowsMessage<StoreUnavailable>(HasSubstr("answers QuotaExceeded")));
  EXPECT_THAT(store.requests().back(), StartsWith("DELETE /films/key?uploadId="));
}

// The example "GET Object" of Amazon's guide to Signature Version 4.
TEST(S3, SignsAsAmazonDocuments) {
  const storage::S3Account account{.access_key = "AKIAIOSFODNN7EXAMPLE",
                                   .secret_key = "wJalrXUtnFEMI/K7MDENG/bPxRfiCYEXAMPLEKEY"};
  EXPECT_THAT(
      signed_headers(account, "GET", "https://examplebucket.s3.amazonaws.com/test.txt", "",
                     std::array{std::string("Range: bytes=0-9")},
                     std::chrono::sys_days(std::chrono::May / 24 / 2013))
          .back(),
      testing::EndsWith("f0e8bdb87c964420e857bd35b5d6ed310bd44f0170aba48dd91039c6036bdb41"));
}

TEST(S3, KeepsPartsWithinTheLimits) {
  for (std::uint64_t size = 1; size <= std::uint64_t{5} << 40; size += size / 3 + 1) {
    const std::uint64_t part = Bucket::Upload::part_size(size);
    EXPECT_GE(part, 5 << 20);
    EXPECT_LE(part, std::uint64_t{5} << 30);
    EXPECT_GE(part * 10'000, size);
  }
  EXPECT_THROW((void)Bucket::Upload::part_size(std::uint64_t{6} << 40), std::runtime_error);
}

TEST(Origin, GivesNoUnverifiedBytes) {
  const ScriptedStore store({{206, std::string(18, 'x')}, {206, "short"}});
  std::array<std::byte, 10> bytes{};
  storage::Origin origin("s3://films", {}, store.account);
  EXPECT_THAT([&] { read_from_origin(origin, storage::BlobId{1}, bytes); },
              ThrowsMessage<std::runtime_error>(HasSubstr("damaged")));
}

TEST(Origin, RefusesANewerFormat) {
  const ScriptedStore newer({{200, "stripecast origin\nformat 3\n"}});
  EXPECT_THROW((void)storage::Origin("s3://films", {}, newer.account).stamp(),
               storage::NewerFormat);
}

TEST(Origin, RefusesOtherUrls) {
  for (const char* url : {"", "films", "http://films/a", "s3://", "s3://Films", "s3://films//a",
                          "s3://films/../a", "s3://a@b/c"})
    EXPECT_THROW(storage::Origin(url, {}, {}), std::runtime_error) << url;
}

}  // namespace
}  // namespace stripecast::tests
