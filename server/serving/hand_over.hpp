// The two ends of a hand-over. Both listen on the same sockets for a moment, so nobody is refused.
// They may be of different releases, so a message may gain keys but never loses one.
#pragma once

#include <filesystem>
#include <optional>
#include <span>
#include <thread>
#include <vector>

#include "server/control/control_channel.hpp"
#include "server/http/views/view_registry.hpp"
#include "server/net/listening_socket.hpp"
#include "storage/engine/admission_controller.hpp"

namespace stripecast::server {

// The server that this one replaces. The steps come in the order of the methods.
class Predecessor {
 public:
  // Empty if no server offers to hand the library over.
  [[nodiscard]] static std::optional<Predecessor> connect(const std::filesystem::path& library);

  [[nodiscard]] ListeningSockets ask_for_sockets() const;
  // Has it unlock the library, and returns the viewers whom it has let in.
  [[nodiscard]] std::vector<ViewRegistry::Admitted> ask_for_library() const;
  // Has it stop listening.
  void take_newcomers() const;
  // The thread keeps admission told of its load, until either ends.
  [[nodiscard]] std::jthread follow_load(storage::AdmissionController& admission) &&;

 private:
  explicit Predecessor(ControlChannel channel) : channel_(std::move(channel)) {}

  ControlChannel channel_;
};

// The server that replaces this one. The steps come in the order of the methods, and throw
// ChannelClosed if it has gone.
class Successor {
 public:
  explicit Successor(Descriptor socket);

  void give_sockets(const ListeningSockets& sockets) const;
  void wait_until_library_is_wanted() const;
  void report_unlocked(std::span<const ViewRegistry::Admitted> admitted) const;
  void wait_until_it_serves() const;
  // The first also tells it that this server has stopped listening. It never throws.
  void report_load(double disk_share, double bytes_per_second) const;

 private:
  ControlChannel channel_;
};

// The socket in the library's folder by which a successor finds this server.
class HandOverListener {
 public:
  explicit HandOverListener(std::filesystem::path library);
  HandOverListener(const HandOverListener&) = delete;
  HandOverListener& operator=(const HandOverListener&) = delete;
  ~HandOverListener();

  // Readable when a successor waits.
  [[nodiscard]] int descriptor() const { return socket_.get(); }
  // Empty if none does.
  [[nodiscard]] std::optional<Successor> accept() const;
  // For when the library is unlocked: the socket's name may be a successor's from then on.
  void give_up_name() { owns_name_ = false; }

 private:
  std::filesystem::path library_;
  Descriptor socket_;
  bool owns_name_ = true;
};

}  // namespace stripecast::server
