#include "server/rtsp/connection.hpp"

#include "server/net/limits.hpp"
#include "server/rtsp/tunnel.hpp"

namespace stripecast::server {
namespace {

// Requests are always read, so that a PAUSE gets through while media is backed up; but not from a
// player that piles up this many replies without reading any.
constexpr int kMaxUnsentReplies = 64;

}  // namespace

RtspConnection::RtspConnection(RtspServer& server, TcpStream stream)
    : stream_(std::make_shared<TcpStream>(std::move(stream))),
      send_queue_(std::make_shared<SendQueue>(stream_)),
      methods_(server, *stream_, *send_queue_),
      drained_(std::make_shared<Event>(executor())) {}

Task<> RtspConnection::serve(std::string input) {
  input_ = std::move(input);
  for (;;) {
    co_await handle_input();
    co_await receive(input_);
  }
}

Task<> RtspConnection::serve_as_tunnel() {
  is_tunnel_ = true;
  send_queue_->send(kTunnelOpened);
  for (std::string ignored;; ignored.clear()) co_await receive(ignored);
}

Task<> RtspConnection::take_tunnelled(std::string bytes) {
  if (is_handling_) throw Cancelled();  // A second POST at once.
  input_ += bytes;
  try {
    co_await handle_input();
  } catch (const Cancelled&) {
    stream_->abort();
    throw;
  }
}

Task<> RtspConnection::handle_input() {
  is_handling_ = true;
  std::string_view rest = input_;
  for (;;) {
    media::RtspInput item = media::take_rtsp_input(rest);
    if (std::holds_alternative<media::Incomplete>(item)) break;
    last_message_ = Clock::now();
    if (const auto* malformed = std::get_if<media::Malformed>(&item)) {
      send_queue_->send(print_message(media::RtspResponse{malformed->status}));
      if (!send_queue_->is_backed_up(drained_) && !is_tunnel_) co_await stream_->finish();
      throw Cancelled();
    }
    // Anything else is RTCP, or an answer that nobody asked for.
    methods_.note_activity();
    if (const auto* request = std::get_if<media::RtspRequest>(&item)) {
      co_await methods_.answer(*request);
      unsent_replies_ = send_queue_->is_backed_up(drained_) ? unsent_replies_ + 1 : 0;
      if (unsent_replies_ > kMaxUnsentReplies) co_await wait_until_sent();
    }
  }
  input_.erase(0, input_.size() - rest.size());
  is_handling_ = false;
}

// A connection may be silent for as long as one of its sessions lives.
Task<> RtspConnection::receive(std::string& input) {
  for (bool has_more = false; !has_more;) {
    const bool has_sessions = methods_.has_sessions();
    const auto deadline = (has_sessions ? Clock::now() : last_message_) + kMaxIdle;
    if (Clock::now() >= deadline) throw Cancelled();
    has_more = co_await stream_->receive(input, deadline);
  }
}

Task<> RtspConnection::wait_until_sent() {
  while (send_queue_->is_backed_up(drained_))
    co_await drained_->wait_until(Clock::time_point::max());
}

}  // namespace stripecast::server
