#pragma once

#include <chrono>
#include <mutex>
#include <optional>

#include "tests/support/files.hpp"
#include "tests/support/scripted_server.hpp"

namespace stripecast::tests {

[[nodiscard]] Reply store_error(int status, std::string_view code);

// An S3 store in memory with the one bucket "films", which lists two objects a page. It sets the
// AWS_* variables, so that this process and its children use it. It wants quotes round the tag in
// If-Match, as Cloudflare R2 does. It can begin and abort a multipart upload, but takes no parts.
class FakeStore {
 public:
  // Called before a request is carried out, to act as another node would. It is told of no request
  // that arrives while it runs, its own or not, so take_requests() is the way to count them.
  using Hook = std::function<void(const Request&)>;

  // May answer a request in the store's place, or hold it up. It runs beside other requests.
  using Fault = std::function<std::optional<Reply>(const Request&)>;

  FakeStore();

  void set_hook(Hook hook);
  void set_fault(Fault fault);
  // All that have arrived since the last call.
  [[nodiscard]] std::vector<Request> take_requests();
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
  std::vector<Request> requests_;
  Hook hook_;
  Fault fault_;
  bool is_in_hook_ = false;
  StubServer server_;
};

}  // namespace stripecast::tests
