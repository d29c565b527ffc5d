#pragma once

#include <chrono>
#include <cstdint>
#include <filesystem>
#include <optional>
#include <string>

#include "server/logging/async_log.hpp"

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
  [[nodiscard]] std::uint64_t dropped_lines() const { return log_ ? log_->dropped_lines() : 0; }

 private:
  [[nodiscard]] storage::Descriptor open() const;

  std::filesystem::path path_;
  LogFormat format_;
  std::optional<AsyncLog> log_;
};

}  // namespace stripecast::server
