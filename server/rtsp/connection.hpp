#pragma once

#include <memory>
#include <string>

#include "server/rtsp/methods.hpp"

namespace stripecast::server {

// Reads a connection's requests and sends the replies, in order.
class RtspConnection {
 public:
  RtspConnection(RtspServer& server, TcpStream stream);
  RtspConnection(const RtspConnection&) = delete;
  RtspConnection& operator=(const RtspConnection&) = delete;
  ~RtspConnection() { stream_->abort(); }

  [[nodiscard]] const Executor& executor() const { return stream_->executor(); }

  // `input` has been read already.
  [[nodiscard]] Task<> serve(std::string input);
  // The requests come through take_tunnelled() instead.
  [[nodiscard]] Task<> serve_as_tunnel();
  [[nodiscard]] Task<> take_tunnelled(std::string bytes);

 private:
  [[nodiscard]] Task<> handle_input();
  [[nodiscard]] Task<> receive(std::string& input);
  [[nodiscard]] Task<> wait_until_sent();

  std::shared_ptr<TcpStream> stream_;
  std::shared_ptr<SendQueue> send_queue_;
  RtspMethods methods_;
  std::shared_ptr<Event> drained_;
  std::string input_;
  Clock::time_point last_message_ = Clock::now();
  int unsent_replies_ = 0;
  bool is_tunnel_ = false;
  bool is_handling_ = false;
};

}  // namespace stripecast::server
