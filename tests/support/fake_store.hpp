#pragma once

#include <chrono>
#include <mutex>

#include "tests/support/files.hpp"
#include "tests/support/scripted_server.hpp"

namespace stripecast::tests {

// An S3 store in memory with the one bucket "films", which lists two objects a page. It sets the
// AWS_* variables, so that this process and its children use it.
class FakeStore {
 public:
  // Called before a request is carried out. It may make requests itself, which it is not told of.
  using Hook = std::function<void(const Request&)>;

  FakeStore();

  void set_hook(Hook hook);
  void put(const std::string& key, std::string bytes);
  // Each file becomes an object, under its path from there.
  void put_all(const fs::path& folder);
  [[nodiscard]] std::vector<std::string> keys(std::string_view prefix);
  // Makes all objects older.
  void let_time_pass(std::chrono::hours time);

 private:
  struct Object {
    std::string bytes;
    std::string etag;
    std::chrono::system_clock::time_point written;
  };

  Reply answer(const Request& request);
  Reply list(std::string_view query);

  std::recursive_mutex mutex_;
  std::map<std::string, Object> objects_;
  Hook hook_;
  bool is_in_hook_ = false;
  StubServer server_;
};

}  // namespace stripecast::tests
