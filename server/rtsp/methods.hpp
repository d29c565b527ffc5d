#pragma once

#include <memory>
#include <vector>

#include "media/rtsp/message.hpp"
#include "media/rtsp/transport.hpp"
#include "server/rtsp/delivery/send_queue.hpp"
#include "server/rtsp/rtsp_server.hpp"
#include "server/rtsp/session.hpp"

namespace stripecast::server {

// Carries out the requests of one connection.
class RtspMethods {
 public:
  RtspMethods(RtspServer& server, TcpStream& stream, SendQueue& send_queue)
      : server_(server), stream_(stream), send_queue_(send_queue) {}
  RtspMethods(const RtspMethods&) = delete;
  RtspMethods& operator=(const RtspMethods&) = delete;
  ~RtspMethods();

  [[nodiscard]] Task<> answer(const media::RtspRequest& request);

  // Of the sessions that were set up here.
  [[nodiscard]] bool has_sessions();
  void note_activity();

 private:
  struct Target {
    std::shared_ptr<const Clip> clip;
    std::size_t rendition = 0;
    std::optional<std::size_t> track;
    std::string name;  // As the URL has it.
    std::optional<PresentedLink> link;
    std::optional<media::Excerpt> bounds;
  };

  // Returns the session that the request names or makes, if any.
  [[nodiscard]] Task<std::shared_ptr<Session>> carry_out(const media::RtspRequest& request,
                                                         media::RtspResponse& response);
  [[nodiscard]] Task<> describe(const media::RtspRequest& request,
                                media::RtspResponse& response) const;
  [[nodiscard]] Task<> set_up(const media::RtspRequest& request, std::shared_ptr<Session>& session,
                              media::RtspResponse& response);
  // Throws a refusal if there is none.
  [[nodiscard]] Task<Target> find_target(const media::RtspRequest& request,
                                         const Session* session) const;
  // Null if there is none. `session` is the one that the request is for, if any.
  [[nodiscard]] Task<std::shared_ptr<const Clip>> find_clip(const media::RtspRequest& request,
                                                            const Target& target,
                                                            const Session* session) const;
  [[nodiscard]] KeyHandle require_key_if_private(const media::RtspRequest& request) const;
  [[nodiscard]] media::Transport choose_transport(const media::RtspRequest& request) const;
  [[nodiscard]] std::shared_ptr<Session> open_session(std::shared_ptr<const Clip> clip);

  RtspServer& server_;
  TcpStream& stream_;
  SendQueue& send_queue_;
  std::vector<std::shared_ptr<Session>> sessions_;
  std::uint16_t next_channel_ = 0;
};

}  // namespace stripecast::server
