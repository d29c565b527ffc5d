#pragma once

#include <boost/json/object.hpp>
#include <chrono>
#include <cstddef>
#include <filesystem>
#include <optional>
#include <span>
#include <stdexcept>
#include <string_view>

#include "storage/io/file.hpp"

namespace stripecast::server {

// Both ends must agree on this, which they may not while an old server runs after an upgrade.
inline constexpr int kControlVersion = 2;

// In the library's folder.
inline constexpr std::string_view kControlSocket = "control.socket";
inline constexpr std::string_view kHandOverSocket = "hand-over.socket";

class ChannelClosed : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

// A blocking connection between a command and the server, over the Unix socket in the library
// folder. It carries JSON messages, and raw bytes whose count an earlier message gave.
class ControlChannel {
 public:
  // Empty if no server listens.
  [[nodiscard]] static std::optional<ControlChannel> connect(
      const std::filesystem::path& library, std::string_view name = kControlSocket);
  // Replaces any socket left behind, so the caller must hold the library's lock.
  [[nodiscard]] static storage::Descriptor listen(const std::filesystem::path& library,
                                                  std::string_view name = kControlSocket);
  static void remove_socket(const std::filesystem::path& library,
                            std::string_view name = kControlSocket);

  explicit ControlChannel(storage::Descriptor socket) : socket_(std::move(socket)) {}

  void send(const boost::json::object& message) const;
  void send_bytes(std::string_view bytes) const;
  // These two are for the command's end. A reply that is an error is thrown.
  void send_request(boost::json::object request) const;
  boost::json::object receive_reply() const;  // NOLINT(modernize-use-nodiscard)
  [[nodiscard]] boost::json::object receive() const;
  void receive_bytes(std::span<std::byte> bytes) const;

  void send_descriptor(const Descriptor& descriptor) const;
  [[nodiscard]] Descriptor receive_descriptor() const;

  void limit_silence(std::chrono::seconds limit) const;
  // Makes every call fail, also one that is blocked on another thread.
  void shut_down() const;

 private:
  storage::Descriptor socket_;
};

}  // namespace stripecast::server
