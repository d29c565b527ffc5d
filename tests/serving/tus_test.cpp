#include <fmt/format.h>

#include <csignal>

#include "support/encoding.hpp"
#include "tests/serving/api_fixture.hpp"

namespace stripecast::tests {
namespace {

using testing::ElementsAre;
using testing::HasSubstr;

class Tus : public ApiFixture {
 protected:
  Tus() {
    init();
    serve("--max-upload 1MiB");
  }

  [[nodiscard]] HttpReply send(std::string_view method, const std::string& path,
                               const std::string& headers = "", std::string_view body = "") const {
    Connection connection(http_port);
    connection.send_http(
        path,
        fmt::format("Authorization: Bearer {}\r\nTus-Resumable: 1.0.0\r\nContent-Length: {}\r\n{}",
                    token(), body.size(), headers),
        method);
    connection.send(body);
    return connection.read_head();
  }

  [[nodiscard]] HttpReply create(std::size_t length, std::string_view name = "film") const {
    return send("POST", "/api/uploads",
                fmt::format("Upload-Length: {}\r\nUpload-Metadata: name {},filename {}\r\n", length,
                            to_base64(name), to_base64("video.mkv")));
  }

  [[nodiscard]] int patch(const std::string& url, std::size_t offset, std::string_view body) const {
    return send(
               "PATCH", url,
               fmt::format("Content-Type: application/offset+octet-stream\r\nUpload-Offset: {}\r\n",
                           offset),
               body)
        .status;
  }

  [[nodiscard]] bool reaches(const std::string& url, std::string_view stage) const {
    return eventually([&] { return json(url).at("stage").as_string() == stage; });
  }

  const fs::path video = make_video(folder / "video.mkv", 2);
  const std::string bytes = read_file(video);
};

TEST_F(Tus, GoesOnAfterAKillAndKeepsTheSidecars) {
  const std::string url = create(bytes.size()).headers.at("location");
  ASSERT_EQ(
      send("PUT", url + "/video.fr.srt", "", "1\n00:00:00,000 --> 00:00:01,000\nSalut\n").status,
      204);
  ASSERT_EQ(patch(url, 0, bytes.substr(0, 1000)), 204);
  server->signal(SIGKILL);
  (void)server->wait();
  serve();
  EXPECT_EQ(send("HEAD", url).headers.at("upload-offset"), "1000");
  EXPECT_EQ(patch(url, 0, bytes.substr(0, 1000)), 409);
  ASSERT_EQ(patch(url, 1000, bytes.substr(1000)), 204);
  ASSERT_TRUE(reaches(url, "done"));
  EXPECT_EQ(frame_hashes({http_url("film")}), frame_hashes({video}));
  EXPECT_THAT(get("/clips/film/subtitles-0.vtt").body, HasSubstr("Salut"));
  EXPECT_EQ(send("DELETE", url).status, 204);
  EXPECT_EQ(send("HEAD", url).status, 404);
  EXPECT_THAT(clip_names(), ElementsAre("film"));
}

TEST_F(Tus, NumbersATakenNameAndUndoesOnRequest) {
  add(video, {"--name", "film"});
  const std::string url = create(bytes.size()).headers.at("location");
  ASSERT_EQ(patch(url, 0, bytes), 204);
  ASSERT_TRUE(reaches(url, "done"));
  EXPECT_THAT(clip_names(), ElementsAre("film", std::string(json(url).at("name").as_string())));
  EXPECT_EQ(send("DELETE", url + "?undo=true").status, 204);
  EXPECT_THAT(clip_names(), ElementsAre("film"));
}

TEST_F(Tus, DoesNotUndoAnotherClipThatHasTakenTheName) {
  const std::string url = create(bytes.size()).headers.at("location");
  ASSERT_EQ(patch(url, 0, bytes), 204);
  ASSERT_TRUE(reaches(url, "done"));
  add(video, words("--name film --replace"));
  EXPECT_EQ(send("DELETE", url + "?undo=true").status, 204);
  EXPECT_THAT(clip_names(), ElementsAre("film"));
}

TEST_F(Tus, RefusesWhatBreaksItsRules) {
  EXPECT_EQ(ask("/api/uploads", {"-X", "POST"}).status, 412);
  EXPECT_EQ(create(2 << 20).status, 413);
  EXPECT_EQ(create(10, "  ").status, 400);
  const std::string url = create(10).headers.at("location");
  EXPECT_EQ(patch(url, 0, "eleven bytes"), 413);
  EXPECT_EQ(send("PATCH", url, "Upload-Offset: 0\r\n", "ten bytes.").status, 415);
  EXPECT_EQ(send("PUT", url + "/..%2F..%2Fout.srt", "", "text").status, 422);
  EXPECT_FALSE(fs::exists(library / "out.srt"));
  EXPECT_EQ(patch(url, 0, "ten bytes."), 204);
  ASSERT_TRUE(reaches(url, "failed"));
  EXPECT_THAT(clip_names(), testing::IsEmpty());
}

}  // namespace
}  // namespace stripecast::tests
