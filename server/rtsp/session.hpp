#pragma once

#include <memory>
#include <optional>
#include <string>

#include "media/rtp/sdp.hpp"
#include "media/rtsp/message.hpp"
#include "media/rtsp/npt_range.hpp"
#include "server/playback/presented_link.hpp"
#include "server/rtsp/delivery/playout.hpp"

namespace stripecast::server {

// All that may be played of a rendition. RTP cannot hide frames, so an excerpt begins with the
// first entry point within it, if it has one.
[[nodiscard]] media::NptRange playable_range(const media::Mp4Outline& outline,
                                             const std::optional<media::Excerpt>& bounds);

// One viewer's tracks and position. It lives on the thread of the connection that set it up; only
// id() and executor() are for other threads. Methods throw RtspRefusal.
class Session {
 public:
  Session(Executor executor, ServerContext& context, std::shared_ptr<const Clip> clip,
          std::string address);

  [[nodiscard]] const std::string& id() const { return id_; }
  [[nodiscard]] const Executor& executor() const { return executor_; }
  [[nodiscard]] const std::shared_ptr<const Clip>& clip() const { return clip_; }
  [[nodiscard]] bool is_closed() const { return is_closed_; }
  [[nodiscard]] bool is_paused() const { return rest_ && !playout_; }
  [[nodiscard]] bool uses_udp() const;

  // Once that has expired or been revoked, the session plays on, but takes no other PLAY.
  void set_link(const PresentedLink& link) { link_ = link; }

  // Returns the stream's SSRC.
  std::uint32_t set_up(media::TrackControl control, const std::string& url,
                       std::unique_ptr<PacketSink> sink);
  // Adds the reply's headers. Nothing is sent until start_sending(), so that the reply goes first.
  [[nodiscard]] Task<> play(const media::RtspRequest& request, media::RtspResponse& response);
  void start_sending();
  void pause();
  // Ends the track that was set up with that URL, or else all.
  void tear_down(std::string_view url);
  void close();

  void note_activity() { media_->last_activity = Clock::now(); }
  // Its connection has ended. Over UDP it plays on until it times out, as RFC 2326 allows.
  void lose_connection();
  // Ends when the session does: by close(), or after too long without a sign of life.
  [[nodiscard]] Task<> expire_when_idle();

 private:
  [[nodiscard]] const Rendition& rendition() const { return clip_->renditions[media_->rendition]; }
  [[nodiscard]] double choose_scale(const media::RtspRequest& request) const;
  [[nodiscard]] Task<StartPoint> find_start(std::optional<media::MediaTime> time, double scale);

  Executor executor_;
  ServerContext& context_;
  std::shared_ptr<const Clip> clip_;
  std::string address_;
  std::string id_;
  std::optional<PresentedLink> link_;
  std::shared_ptr<SessionMedia> media_ = std::make_shared<SessionMedia>();
  std::shared_ptr<View> view_;
  std::shared_ptr<Playout> playout_;
  std::optional<PlayRequest> rest_;  // What a PLAY without a range goes on with.
  bool is_playout_started_ = false;
  bool has_connection_ = true;
  bool is_closed_ = false;
  Event changed_;
};

}  // namespace stripecast::server
