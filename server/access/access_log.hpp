#pragma once

#include <chrono>
#include <cstdint>
#include <filesystem>
#include <mutex>
#include <string>

#include "storage/file.hpp"

namespace stripecast::server {

enum class LogFormat : std::uint8_t { kText, kJson };

// A line for each request, with no header, query or signature, since those hold the secrets.
class AccessLog {
 public:
  struct Entry {
    std::string address;
    std::string_view protocol;
    std::string_view method;
    std::string_view path;  // Decoded.
    int status = 0;         // Zero if the client left before its answer.
    std::uint64_t bytes = 0;
    std::chrono::duration<double, std::milli> took{};
    std::string_view user_agent;
  };

  // An empty path is no log, and "-" is standard output.
  AccessLog(std::filesystem::path path, LogFormat format);

  [[nodiscard]] bool is_on() const { return !path_.empty(); }
  void write(const Entry& entry);
  // For after the file has been rotated.
  void reopen();

 private:
  std::filesystem::path path_;
  LogFormat format_;
  std::mutex mutex_;
  storage::Descriptor file_;
};

}  // namespace stripecast::server
