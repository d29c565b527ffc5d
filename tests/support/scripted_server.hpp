#pragma once

#include <functional>
#include <map>
#include <mutex>
#include <string>
#include <thread>
#include <vector>

#include "storage/io/file.hpp"

namespace stripecast::tests {

struct Reply {
  int status = 200;  // Zero hangs up.
  std::string body;
  std::string etag = "tag";
};

struct Request {
  std::string method;
  std::string target;
  std::map<std::string, std::string> headers;  // By lower-case name.
  std::string body;
};

// An HTTP server on loopback, with a thread for each request.
class StubServer {
 public:
  explicit StubServer(std::function<Reply(const Request&)> handler);
  ~StubServer() { stop(); }

  [[nodiscard]] const std::string& url() const { return url_; }
  void refuse_from_now_on() const;
  void stop();

 private:
  void answer(const storage::Descriptor& socket) const;

  std::function<Reply(const Request&)> handler_;
  storage::Descriptor listener_;
  std::string url_;
  std::jthread thread_;
};

// Gives these replies in turn: for the faults that a real server will not show on request.
class ScriptedServer {
 public:
  explicit ScriptedServer(std::vector<Reply> replies);

  [[nodiscard]] const std::string& url() const { return server_.url(); }
  // Stops, and returns the method and target of each.
  std::vector<std::string> requests();

 private:
  std::mutex mutex_;
  std::vector<std::string> requests_;
  StubServer server_;
};

}  // namespace stripecast::tests
