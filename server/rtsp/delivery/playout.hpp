#pragma once

#include <map>
#include <memory>
#include <optional>
#include <string>

#include "server/playback/play_clock.hpp"
#include "server/playback/sample_cursor.hpp"
#include "server/playback/server_context.hpp"
#include "server/rtsp/delivery/burst_pacer.hpp"
#include "server/rtsp/delivery/playout_clock.hpp"
#include "server/rtsp/delivery/rtp_stream.hpp"

namespace stripecast::server {

// What a session's playouts share, one after the other.
struct SessionMedia {
  std::size_t rendition = 0;
  std::map<std::size_t, RtpStream> streams;  // By track.
  std::chrono::system_clock::time_point wall_clock_start = std::chrono::system_clock::now();
  SessionTime latest_stamp{};
  Clock::time_point last_activity = Clock::now();
  std::string cname;
  bool is_for_gstreamer = false;
  // GStreamer over UDP. Over TCP the same care would make it drop the last frames.
  bool is_timed_by_arrival = false;
};

// Up to twice the usual speed, every frame is sent, and the audio too.
constexpr bool shows_only_key_frames(double scale) { return scale < 0 || scale > 2; }

struct PlayRequest {
  StartPoint start;
  std::optional<media::MediaTime> end;
  double scale = 1;
  // Stamps go on after a pause as if there had been none, since GStreamer would wait it out again.
  std::optional<SessionTime> resumes_at;
  std::optional<Clock::time_point> asked;  // Empty for a resume, which is no start-up.
  // No frame from this time on is sent, not even one that an earlier frame needs.
  std::optional<media::MediaTime> hidden_from;
};

// Sends a clip's samples in real time, from one PLAY until the next request or the end.
class Playout final : public std::enable_shared_from_this<Playout>, private ReadSchedule {
 public:
  Playout(const Executor& executor, ServerContext& context, std::shared_ptr<View> view,
          std::shared_ptr<SessionMedia> media, const PlayRequest& request);

  // Of the start point.
  [[nodiscard]] SessionTime start_time() const { return start_time_; }
  [[nodiscard]] bool has_ended() const { return has_ended_; }
  void start();
  // Nothing is sent after this, and the result tells where to go on.
  PlayRequest stop();

 private:
  [[nodiscard]] static Task<> run(std::shared_ptr<Playout> self);
  [[nodiscard]] Task<> send_every_sample();
  [[nodiscard]] Task<> send_key_frames();
  [[nodiscard]] Task<> send(media::Sample sample, RtpStream& stream);
  // Moves `next_` on to the last of them, and returns their size.
  [[nodiscard]] std::uint64_t add_followers(std::string_view bytes);
  [[nodiscard]] std::span<const Packet> packetize(const media::Sample& sample,
                                                  std::string_view bytes, RtpStream& stream);
  [[nodiscard]] Task<> send_in_bursts(std::span<const Packet> packets, PacketSink& sink);
  [[nodiscard]] Task<> send_bye();

  [[nodiscard]] Task<> wait_until(Clock::time_point time);
  [[nodiscard]] Task<> wait_for_room(PacketSink& sink);
  [[nodiscard]] Clock::duration head_start() const;
  [[nodiscard]] Clock::duration batch_time(const PacketSink& sink) const;
  [[nodiscard]] bool is_wanted(const media::Sample& sample);
  [[nodiscard]] std::int64_t ticks_of(const media::Sample& sample, const RtpStream& stream);
  [[nodiscard]] media::MediaTime time_of(std::int64_t ticks, const media::Sample& sample) const;
  [[nodiscard]] media::MediaTime current_time() const { return time_of(current_.dts, current_); }
  [[nodiscard]] media::MediaTime run_in() const;
  [[nodiscard]] bool is_winding() const { return shows_only_key_frames(request_.scale); }
  void note_sent(std::uint64_t bytes, const PacketSink& sink);

  void count_hiccup_if_dry();
  void send_reports(bool has_bye);

  [[nodiscard]] Clock::time_point due(std::uint64_t offset) const override;
  [[nodiscard]] std::uint64_t end() const override;
  [[nodiscard]] std::uint64_t startup_end() const override;
  void on_waited(Clock::duration so_far) override;

  Executor executor_;
  std::shared_ptr<View> view_;
  std::shared_ptr<SessionMedia> media_;
  const Rendition& rendition_;
  const media::Mp4Outline& outline_;
  PlayRequest request_;
  PlayoutClock clock_;
  PlayClock player_clock_{{}, Clock::now()};
  BurstPacer pacer_;
  SampleCursor samples_;
  BlobCursor video_;
  std::shared_ptr<Event> wake_;

  SessionTime start_time_;
  StartPoint next_;        // The first sample not yet sent.
  media::Sample current_;  // The one being fetched.
  Clock::time_point next_report_;
  bool owes_head_start_;
  bool is_stopped_ = false;
  bool has_ended_ = false;
  bool has_video_ended_ = false;
};

}  // namespace stripecast::server
