#include <ctime>

#include "media/adaptive/playlist_reader.hpp"
#include "server/access/signature.hpp"
#include "support/encoding.hpp"
#include "tests/archive/archive_fixture.hpp"

namespace stripecast::tests {
namespace {

using testing::HasSubstr;

class SignedLinks : public ArchiveFixture {
 protected:
  SignedLinks() {
    write_file(folder / "talk.fr.srt", srt_of("Secret", 0, 1) + "\n" + srt_of("Shown", 3, 4));
    add(video);
    serve("--private");
  }

  [[nodiscard]] int status_of(const std::string& url) const { return get(target_of(url)).status; }

  // The URL of another file under the same link.
  static std::string beside(const std::string& url, std::string_view file) {
    return url.substr(0, url.rfind('/') + 1).append(file);
  }

  const fs::path video = make_video(folder / "talk.mp4", 8);
};

TEST_F(SignedLinks, AreRevokedOneByOneAndForGood) {
  const std::vector<std::string> bad = links("talk");
  const std::string good = links("talk").at(0);
  const std::string playlist =
      beside(bad[1], media::read_master_playlist(get(target_of(bad[1])).body).at(0).video);
  Connection player(rtsp_port);
  media::RtspHeaders headers;
  headers.add("Transport", "RTP/AVP/TCP");
  const media::RtspResponse set_up = player.ask("SETUP", bad[3] + "/track1", headers);
  headers.add("Session", std::string(set_up.headers.find("Session").value()));

  const std::string said = must_run(command("link", {"--revoke", bad[3]}));
  EXPECT_EQ(player.ask("PLAY", bad[3], headers).status, media::RtspStatus::kForbidden);
  for (const std::string& url : {bad[0], bad[1], bad[2], playlist})
    EXPECT_EQ(get(target_of(url)).body, "the link has been revoked\n");
  EXPECT_EQ(status_of(good), 200);

  const std::string log = stop().err;
  const std::string id(split(said, ' ').at(3));
  EXPECT_THAT(log, testing::ContainsRegex("view ended.* link=" + id));
  EXPECT_THAT(log, testing::Not(HasSubstr("v2~")));
  add(video, {"--replace"});
  must_run(command("recover"));
  serve("--private");
  EXPECT_EQ(status_of(bad[0]), 403);
  EXPECT_EQ(status_of(good), 200);
  EXPECT_EQ(
      run(command("link", {"--revoke", std::string(good).replace(good.find("/clips") - 1, 1, "x")}))
          .status,
      2);
}

TEST_F(SignedLinks, AreRevokedByTheirIdOrWithTheirKey) {
  const std::string key = make_key("platform", "--can link");
  const auto mint = [&] {
    return boost::json::parse(call("POST", "/api/links/talk", "", key).body);
  };
  const boost::json::value first = mint();
  const std::string second(mint().at("hls").as_string());
  const boost::json::object revocation{{"link", first.at("id")}, {"clip", "talk"}};
  EXPECT_EQ(call("POST", "/api/revocations", boost::json::serialize(revocation),
                 make_key("law", "--can link --under law"))
                .status,
            403);
  EXPECT_EQ(call("POST", "/api/revocations", boost::json::serialize(revocation), key).status, 204);
  EXPECT_EQ(status_of(std::string(first.at("hls").as_string())), 403);
  EXPECT_EQ(status_of(second), 200);
  must_run(command("key rm", {"platform"}));
  EXPECT_EQ(status_of(second), 403);
}

TEST_F(SignedLinks, FollowTheClipAndNotItsName) {
  const std::vector<std::string> all = links("talk");
  const std::string bytes = exported("talk");
  edit("talk", words("--name moved"));
  add(make_video(folder / "other.mp4", 1), words("--name talk"));
  EXPECT_TRUE(get(target_of(all[0])).body == bytes);
  EXPECT_EQ(frame_hashes({"-rtsp_transport", "tcp", "-t", "2", all[3]}).at(40),
            frame_hashes({video}).at(40));
  must_run(command("rm", {"moved"}));
  EXPECT_EQ(status_of(all[0]), 404);
  EXPECT_EQ(status_of(all[1]), 404);
}

TEST_F(SignedLinks, ToAnExcerptHideTheRestInEveryProtocol) {
  const std::vector<std::string> frames = frame_hashes({video});
  const std::string out = must_run(command("link", words("talk --excerpt 3-5")));
  const std::vector<std::string_view> all = split(out, '\n');
  ASSERT_EQ(all.size(), 3);
  const std::string hls(all[0]);
  const std::string rtsp(all[2]);
  for (const bool is_trimmed : {false, true}) {
    if (is_trimmed) edit("talk", words("--trim 2-"));
    for (const char* file : {"master.m3u8?start=0&end=8", "ts.m3u8", "manifest.mpd"})
      EXPECT_EQ(frame_hashes({beside(hls, file)}), slice(frames, 75, 125)) << file;
    const std::vector<std::string> streamed = frame_hashes({"-rtsp_transport", "tcp", rtsp});
    EXPECT_EQ(streamed.front(), frames[75]);
    EXPECT_THAT(streamed, testing::IsSubsetOf(slice(frames, 75, 125)));
  }
  EXPECT_EQ(status_of(beside(hls, "video.mp4")), 403);
  const std::string playlist = media::read_master_playlist(get(target_of(hls)).body).at(0).video;
  EXPECT_EQ(status_of(beside(hls, playlist.substr(0, playlist.find('-')) + "-0-0-2.m4s")), 404);
  EXPECT_EQ(get(target_of(beside(hls, "subtitles-0.vtt"))).body,
            "WEBVTT\n\n00:00:00.000 --> 00:00:01.000\nShown\n");
  EXPECT_TRUE(get(target_of(beside(hls, "poster.jpg?t=99"))).body ==
              text_of("talk", "poster.jpg?t=2.99"));
  EXPECT_TRUE(get(target_of(beside(hls, "poster.jpg"))).body == text_of("talk", "poster.jpg?t=1"));
  EXPECT_EQ(status_of(std::string(hls).replace(hls.find("~3000~"), 6, "~0~")), 403);
}

TEST_F(SignedLinks, CanBeSignedByAPlatformAsTheManualSays) {
  const std::string manual = read_file(STRIPECAST_SOURCES "/docs/links.md");
  const std::size_t start = manual.find("```sh\n") + 6;
  const auto sign = [&](const Arguments& variables) {
    return std::string(trim(
        must_run(Arguments{"env"} + variables +
                 Arguments{"sh", "-c", manual.substr(start, manual.find("```", start) - start)})));
  };
  const std::string vector =
      sign({"signing_key=00112233445566778899aabbccddeeff", "key=platform",
            "clip_id=0123456789abcdef", "name=physics/optics", "expires=1800000000", "start=60000",
            "end=120000", "nonce=student42"});
  EXPECT_THAT(manual, HasSubstr(vector + "\n"));

  const std::string key = make_key("platform", "--can link");
  const std::string secret(trim(must_run(command("link", words("--signing-key platform")))));
  EXPECT_EQ(boost::json::parse(call("GET", "/api/signing-key", "", key).body)
                .at("signing_key")
                .as_string(),
            secret);
  const std::string id(details("talk").at("id").as_string());
  for (const auto& [terms, status] :
       std::vector<std::pair<Arguments, int>>{{{"clip_id=" + id}, 200},
                                              {{"clip_id="}, 200},
                                              {{"clip_id=0123456789abcdef"}, 404},
                                              {{"key=owner"}, 403},
                                              {{"start=1.5"}, 403},
                                              {{"expires=1000"}, 403},
                                              {{"expires=4000000000"}, 403}}) {
    const Arguments usual{"signing_key=" + secret, "key=platform", "name=talk",
                          fmt::format("expires={}", std::time(nullptr) + 600)};
    EXPECT_EQ(get(sign(usual + terms)).status, status) << terms.front();
  }
}

TEST_F(SignedLinks, OfTheFirstReleaseStillOpenAndCanBeRevoked) {
  const std::string expiry = std::to_string(std::time(nullptr) + 600);
  const std::string mac =
      server::hmac(server::hmac(token(), "link"), expiry + " talk").substr(0, 16);
  const std::string url =
      fmt::format("{}/s/{}-{}/clips/talk/video.mp4", origin(), expiry, to_hex(mac));
  EXPECT_EQ(status_of(url), 200);
  must_run(command("link", {"--revoke", url}));
  EXPECT_EQ(status_of(url), 403);
}

}  // namespace

}  // namespace stripecast::tests
