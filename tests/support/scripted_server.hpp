#pragma once

#include <string>
#include <thread>
#include <vector>

#include "storage/file.hpp"

namespace stripecast::tests {

struct Reply {
  int status = 200;  // Zero hangs up.
  std::string body;
};

// An HTTP server on loopback that gives these replies in turn: for the faults that a real one will
// not show on request.
class ScriptedServer {
 public:
  explicit ScriptedServer(std::vector<Reply> replies);
  ~ScriptedServer();

  [[nodiscard]] const std::string& url() const { return url_; }
  // Stops, and returns the method and target of each.
  std::vector<std::string> requests();

 private:
  void answer(const Reply& reply);

  storage::Descriptor listener_;
  std::string url_;
  std::vector<std::string> requests_;
  std::jthread thread_;
};

}  // namespace stripecast::tests
