#include <fmt/format.h>

#include <csignal>
#include <list>
#include <thread>

#include "media/rtp/rtp.hpp"
#include "media/rtsp/npt_range.hpp"
#include "media/rtsp/rtp_info.hpp"
#include "support/text.hpp"
#include "tests/support/program_fixture.hpp"

namespace stripecast::tests {
namespace {

using namespace std::chrono_literals;
using media::RtspStatus;

class Rtsp : public ProgramFixture {
 protected:
  void serve_clip(double seconds, std::string_view options = "", std::string_view flags = "") {
    add(source = make_video(folder / "clip.mp4", seconds, options));
    serve(flags);
  }

  fs::path source;
};

class RtspPlayer : public Rtsp, public testing::WithParamInterface<const char*> {
 protected:
  [[nodiscard]] Arguments input(const Arguments& options = {}) const {
    return options + Arguments{"-rtsp_transport", GetParam(), rtsp_url("clip")};
  }
};

INSTANTIATE_TEST_SUITE_P(, RtspPlayer, testing::Values("tcp", "udp", "http"),
                         [](const auto& each) { return std::string(each.param); });

TEST_P(RtspPlayer, DecodesTheSourcesFramesAndEnds) {
  // Key frames of more than a block and of dozens of packets, between small frames.
  serve_clip(3, "-vf noise=alls=60,loop=74:1:0,setpts=N/25/TB,fps=25 -frames:v 75 -qp 10");
  EXPECT_EQ(frame_hashes(input()), frame_hashes({source}));
  EXPECT_TRUE(eventually([&] { return stat("viewers") == 0; }));
  EXPECT_GT(stat("startup_p50_ms"), 0);
  EXPECT_TRUE(server->logs("view ended: clip=\"clip\" protocol=rtsp"));
}

TEST_P(RtspPlayer, SeeksToTheKeyFrameBefore) {
  serve_clip(6, "-g 10");
  const std::vector<std::string> all = frame_hashes({source});
  // ffmpeg asks for a little earlier. Key frames are 0.4 s apart, so the one at 4.4 s is no entry
  // point of the outline.
  EXPECT_EQ(frame_hashes(input(words("-noaccurate_seek -ss 4.7"))),
            std::vector(all.begin() + 110, all.end()));
}

TEST_P(RtspPlayer, KeepsAudioAndVideoInStepAfterASeek) {
  // The video comes out of black, and the audio out of silence, at 4 s.
  serve_clip(6, "-vf drawbox=c=black:t=fill:enable=lt(t\\,4) -af volume=0:enable=lt(t\\,4)");
  const Arguments sought{"-noaccurate_seek", "-ss",      "2.5",
                         "-rtsp_transport",  GetParam(), rtsp_url("clip")};
  EXPECT_NEAR(audio_lag(sought), audio_lag({source}), 0.005);
}

// A session over TCP, driven by hand.
class Viewer {
 public:
  Viewer(std::uint16_t port, std::string url) : connection_(port), url_(std::move(url)) {
    const media::RtspResponse reply = connection_.ask(
        "SETUP", url_ + "/track1", {{{"Transport", "RTP/AVP/TCP;unicast;interleaved=0-1"}}});
    session_ = split_once(reply.headers.find("Session").value(), ';').first;
  }

  media::RtspResponse ask(const std::string& method, media::RtspHeaders headers = {}) {
    headers.add("Session", session_);
    return connection_.ask(method, url_, std::move(headers));
  }

  // The last packet of each frame, until `maximum` or a BYE. Checks that none is missing.
  std::vector<media::RtpHeader> frames(std::size_t maximum = SIZE_MAX) {
    std::vector<media::RtpHeader> ends;
    while (ends.size() < maximum) {
      const auto packet = std::get<media::InterleavedPacket>(connection_.read_rtsp());
      if (packet.channel == 1 && media::parse_rtcp(packet.bytes).value().has_bye) break;
      if (packet.channel == 2) ++audio_packets_;
      if (packet.channel != 0) continue;
      const media::RtpHeader header = media::parse_rtp_header(packet.bytes).value();
      EXPECT_EQ(header.sequence, next_sequence_.value_or(header.sequence));
      next_sequence_ = header.sequence + 1;
      if (header.marker) ends.push_back(header);
    }
    return ends;
  }

  struct Started {
    media::NptRange range;
    std::uint32_t timestamp = 0;
  };

  Started play(const media::RtspHeaders& headers = {}) {
    const media::RtspResponse reply = ask("PLAY", headers);
    const media::RtpInfo info = media::parse_rtp_info(reply.headers.find("RTP-Info").value()).at(0);
    EXPECT_EQ(info.url, url_ + "/track1");
    next_sequence_ = info.sequence;
    return {media::parse_npt_range(reply.headers.find("Range").value()).value(), info.timestamp};
  }

  // The audio's, with that method.
  media::RtspResponse ask_for_audio(const std::string& method) {
    next_sequence_.reset();  // Packets before the reply are passed over.
    return connection_.ask(
        method, url_ + "/track2",
        {{{"Session", session_}, {"Transport", "RTP/AVP/TCP;unicast;interleaved=2-3"}}});
  }

  // Since the last call.
  std::size_t take_audio_packets() { return std::exchange(audio_packets_, 0); }
  [[nodiscard]] const std::string& session() const { return session_; }

 private:
  Connection connection_;
  std::string url_;
  std::string session_;
  std::optional<std::uint16_t> next_sequence_;
  std::size_t audio_packets_ = 0;
};

TEST_F(Rtsp, PausesResumesAndStaysSeekableAfterTheEnd) {
  serve_clip(4, "-bf 0");
  Viewer viewer(rtsp_port, rtsp_url("clip"));
  const Viewer::Started first = viewer.play();
  EXPECT_EQ(first.range, (media::NptRange{0s, 4s}));
  const std::vector<media::RtpHeader> before = viewer.frames(25);
  EXPECT_EQ(before.back().timestamp - first.timestamp, 24 * 3600);
  EXPECT_EQ(viewer.ask("PAUSE").status, RtspStatus::kOk);
  EXPECT_EQ(viewer.ask("GET_PARAMETER").status, RtspStatus::kOk);

  const Viewer::Started resumed = viewer.play();
  EXPECT_GE(resumed.range.start, 1s);
  EXPECT_EQ(resumed.timestamp - first.timestamp, media::to_ticks(*resumed.range.start, 90'000));
  const std::vector<media::RtpHeader> after = viewer.frames();
  EXPECT_EQ(after.front().timestamp, resumed.timestamp);
  EXPECT_EQ(after.size(), (4s - *resumed.range.start) / 40ms);

  EXPECT_EQ(viewer.play({{{"Range", "npt=2.9-3.2"}}}).range, (media::NptRange{2s, 3200ms}));
  EXPECT_EQ(viewer.frames().size(), 30);
  EXPECT_EQ(viewer.ask("TEARDOWN").status, RtspStatus::kOk);
  EXPECT_EQ(viewer.ask("PLAY").status, RtspStatus::kSessionNotFound);
  EXPECT_EQ(stat("views"), 1);
}

TEST_F(Rtsp, GivesEachViewerTheirOwnPosition) {
  serve_clip(4);
  Viewer early(rtsp_port, rtsp_url("clip"));
  Viewer late(rtsp_port, rtsp_url("clip"));
  early.play({{{"Range", "npt=1-"}}});
  late.play({{{"Range", "npt=3-"}}});
  EXPECT_EQ(stat("viewers"), 2);
  EXPECT_EQ(late.frames().size(), 25);
  EXPECT_EQ(early.frames().size(), 75);
}

TEST_F(Rtsp, WindsForwardAndBackOnKeyFrames) {
  serve_clip(8);
  Viewer viewer(rtsp_port, rtsp_url("clip"));
  for (const auto& [scale, from] : {std::pair("4", "npt=0-"), std::pair("-4", "npt=7-")}) {
    const Viewer::Started started = viewer.play({{{"Scale", scale}, {"Range", from}}});
    const std::vector<media::RtpHeader> frames = viewer.frames();
    ASSERT_EQ(frames.size(), 8) << scale;
    for (std::size_t frame = 0; frame < frames.size(); ++frame) {
      EXPECT_EQ(frames[frame].timestamp - started.timestamp, frame * 90'000 / 4) << scale;
    }
  }
  EXPECT_EQ(viewer.ask("PLAY", {{{"Scale", "1000"}}}).headers.find("Scale"), "64.00");
}

TEST_F(Rtsp, SendsEveryFrameAndTheAudioAtUpToTwiceTheSpeed) {
  serve_clip(2, "-bf 0");
  Viewer viewer(rtsp_port, rtsp_url("clip"));
  viewer.ask_for_audio("SETUP");
  for (const double scale : {0.8, 1.25, 2.0}) {
    const Viewer::Started started =
        viewer.play({{{"Scale", fmt::to_string(scale)}, {"Range", "npt=0-"}}});
    const std::vector<media::RtpHeader> frames = viewer.frames();
    ASSERT_EQ(frames.size(), 50) << scale;
    EXPECT_NEAR(frames.back().timestamp - started.timestamp, 49 * 3600 / scale, 1) << scale;
    EXPECT_EQ(viewer.take_audio_packets(), 94) << scale;
  }
}

TEST_F(Rtsp, KeepsARangesEndOverAPause) {
  serve_clip(6, "-bf 0");
  Viewer viewer(rtsp_port, rtsp_url("clip"));
  viewer.play({{{"Range", "npt=1-4"}}});
  viewer.frames(5);
  viewer.ask("PAUSE");
  const media::NptRange rest = viewer.play().range;
  EXPECT_EQ(rest.end, 4s);
  EXPECT_EQ(viewer.frames().size(), (4s - *rest.start) / 40ms);
}

TEST_F(Rtsp, GoesOnWithTheOtherTracksWhenOneIsTornDown) {
  serve_clip(4, "-bf 0");
  Viewer viewer(rtsp_port, rtsp_url("clip"));
  viewer.ask_for_audio("SETUP");
  const Viewer::Started started = viewer.play();
  viewer.frames(10);
  EXPECT_GT(viewer.take_audio_packets(), 0);
  EXPECT_EQ(viewer.ask_for_audio("TEARDOWN").status, RtspStatus::kOk);
  EXPECT_EQ(viewer.frames().back().timestamp - started.timestamp, 99 * 3600);
  EXPECT_EQ(viewer.take_audio_packets(), 0);
  EXPECT_EQ(viewer.ask("GET_PARAMETER").status, RtspStatus::kOk);
}

TEST_F(Rtsp, StillHidesWhatFollowsALinksExcerptWhenATrackIsTornDown) {
  // Frame 66 is decoded before frame 63, the excerpt's last.
  serve_clip(4, "-bf 3 -b_strategy 0", "--private");
  const std::string links = must_run(command("link", words("clip --excerpt 0-2.56")));
  Viewer viewer(rtsp_port, std::string(split(links, '\n').back()));
  viewer.ask_for_audio("SETUP");
  const Viewer::Started started = viewer.play();
  EXPECT_EQ(viewer.ask_for_audio("TEARDOWN").status, RtspStatus::kOk);
  const std::vector<media::RtpHeader> frames = viewer.frames();
  EXPECT_FALSE(frames.empty());
  for (const media::RtpHeader& frame : frames)
    EXPECT_LT(frame.timestamp - started.timestamp, 64 * 3600);
}

TEST_P(RtspPlayer, PicksARendition) {
  add(make_video(folder / "clip.mp4", 2), words("--renditions 120"));
  serve();
  EXPECT_EQ(frame_hashes({"-rtsp_transport", GetParam(), rtsp_url("clip") + "?rendition=1"}),
            frame_hashes({http_url("clip", "video.mp4?rendition=1")}));
  EXPECT_EQ(Connection(rtsp_port).ask("DESCRIBE", rtsp_url("clip") + "?rendition=9").status,
            RtspStatus::kNotFound);
}

TEST_F(Rtsp, TakesRequestsForASessionOnAnyConnection) {
  serve_clip(2, "", "--threads 2");
  Viewer viewer(rtsp_port, rtsp_url("clip"));
  viewer.play();
  const media::RtspHeaders session{{{"Session", viewer.session()}}};
  for (const char* method : {"PAUSE", "PLAY", "GET_PARAMETER", "TEARDOWN"}) {
    EXPECT_EQ(Connection(rtsp_port).ask(method, rtsp_url("clip"), session).status, RtspStatus::kOk);
  }
  EXPECT_TRUE(eventually([&] { return stat("viewers") == 0; }));
}

TEST_F(Rtsp, RefusesWhatItCannotDoAndGoesOn) {
  serve_clip(1);
  struct Case {
    const char* method;
    const char* path;
    media::RtspHeaders headers;
    RtspStatus status;
  };
  const auto transport = [](const char* value) {
    return media::RtspHeaders{{{"Transport", value}}};
  };
  const std::vector<Case> cases{
      {"DESCRIBE", "x", {}, RtspStatus::kNotFound},
      {"RECORD", "", {}, RtspStatus::kNotImplemented},
      {"PLAY", "", {}, RtspStatus::kSessionNotFound},
      {"OPTIONS", "", {{{"Require", "magic"}}}, RtspStatus::kOptionNotSupported},
      {"SETUP", "/track9", transport("RTP/AVP/TCP"), RtspStatus::kNotFound},
      {"SETUP", "", transport("RTP/AVP/TCP"), RtspStatus::kAggregateNotAllowed},
      {"SETUP", "/track1", transport("RTP/AVP;multicast"), RtspStatus::kUnsupportedTransport},
      {"SETUP", "/track1", transport("RTP/AVP;client_port=5000-5001;destination=127.0.0.2"),
       RtspStatus::kForbidden},
      {"OPTIONS", "", {}, RtspStatus::kOk}};
  Connection connection(rtsp_port);
  for (const Case& each : cases) {
    EXPECT_EQ(connection.ask(each.method, rtsp_url("clip") + each.path, each.headers).status,
              each.status)
        << each.method << each.path;
  }
  Viewer viewer(rtsp_port, rtsp_url("clip"));
  EXPECT_EQ(viewer.ask("PLAY", {{{"Range", "npt=50-"}}}).status, RtspStatus::kInvalidRange);

  connection.send(std::string(20'000, 'x'));
  EXPECT_EQ(std::get<media::RtspResponse>(connection.read_rtsp()).status, RtspStatus::kTooLarge);
  EXPECT_TRUE(connection.is_closed_by_server());
  viewer.play();
  EXPECT_EQ(viewer.frames().size(), 25);
}

TEST_F(Rtsp, CountsHiccupsButSkipsNothingWhenTheDisksCannotKeepUp) {
  add(make_steady_video(folder / "clip.mp4", 4, 8000));
  serve("--disk-budget 1 --round 600ms");
  Viewer viewer(rtsp_port, rtsp_url("clip"));
  viewer.play();
  EXPECT_EQ(viewer.frames().size(), 100);
  EXPECT_GT(stat("hiccups"), 0);
}

TEST_F(Rtsp, CountsNoHiccupForAViewerWhoStopsReading) {
  add(make_steady_video(folder / "heavy.mp4", 3, 16'000));
  serve_clip(3);
  Viewer paused(rtsp_port, rtsp_url("heavy"));
  paused.play();
  Viewer other(rtsp_port, rtsp_url("clip"));
  other.play();
  EXPECT_EQ(other.frames().size(), 75);
  EXPECT_LT(stat("bytes_sent"), 3e6);
  EXPECT_EQ(paused.frames().size(), 75);
  EXPECT_EQ(stat("hiccups"), 0);
}

TEST_F(Rtsp, MakesUpTheTimeThatABusyMachineLoses) {
  serve_clip(4, "-bf 0");
  Viewer viewer(rtsp_port, rtsp_url("clip"));
  viewer.play();
  viewer.frames(1);
  server->signal(SIGSTOP);
  std::this_thread::sleep_for(600ms);
  server->signal(SIGCONT);
  viewer.frames(7);
  viewer.ask("PAUSE");
  EXPECT_GE(viewer.play().range.start, 600ms);
}

TEST_F(Rtsp, LetsInViewersOfSeveralClipsTheInstantItHasStarted) {
  add(make_video(folder / "other.mp4", 1));
  serve_clip(1);
  Viewer first(rtsp_port, rtsp_url("clip"));
  Viewer second(rtsp_port, rtsp_url("other"));
  EXPECT_EQ(first.ask("PLAY").status, RtspStatus::kOk);
  EXPECT_EQ(second.ask("PLAY").status, RtspStatus::kOk);
}

TEST_F(Rtsp, StopsCleanlyWithViewersConnected) {
  serve_clip(20);
  std::list<Viewer> viewers;
  for (int viewer = 0; viewer < 4; ++viewer)
    viewers.emplace_back(rtsp_port, rtsp_url("clip")).play();
  Connection reader(http_port);
  reader.send_http("/clips/clip/video.mp4");
  ASSERT_EQ(reader.read_head().status, 200);
  const Finished finished = stop();
  EXPECT_EQ(finished.status, 0);
  EXPECT_EQ(std::ranges::count(finished.err, '"'), 10) << finished.err;
}

}  // namespace
}  // namespace stripecast::tests
