#pragma once

#include <atomic>
#include <filesystem>
#include <list>
#include <thread>

#include "server/access/key_set.hpp"
#include "server/access/links.hpp"
#include "server/control/control_channel.hpp"
#include "server/control/library_client.hpp"

namespace stripecast::server {

// Does the work that other commands hand to a running server. That work blocks, so each command
// gets a thread, apart from those that serve viewers.
class ControlServer {
 public:
  ControlServer(std::filesystem::path library, LibraryClient& client, KeySet& keys,
                BaseUrls base_urls);
  ControlServer(const ControlServer&) = delete;
  ControlServer& operator=(const ControlServer&) = delete;
  // Cuts off the commands that are under way.
  ~ControlServer();

  void stop_accepting();
  // Whether a command is under way. Only after that.
  [[nodiscard]] bool is_busy() const;

 private:
  struct Caller {
    explicit Caller(storage::Descriptor socket) : channel(std::move(socket)) {}

    ControlChannel channel;
    std::atomic<bool> is_done = false;
    std::jthread thread;
  };

  void accept_callers(const std::stop_token& stop);

  std::filesystem::path library_;
  LibraryClient& client_;
  KeySet& keys_;
  BaseUrls base_urls_;
  storage::Descriptor listener_;
  std::list<Caller> callers_;
  std::jthread acceptor_;
};

}  // namespace stripecast::server
