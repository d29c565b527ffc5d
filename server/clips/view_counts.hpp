#pragma once

#include <chrono>
#include <cstdint>
#include <filesystem>
#include <map>
#include <optional>
#include <string>
#include <string_view>

#include "server/clips/lasting_details.hpp"
#include "storage/catalog/database.hpp"

namespace stripecast::server {

struct ViewCount {
  std::uint64_t views = 0;
  std::chrono::milliseconds watched{};
};

using ViewCounts = std::map<LastingId, ViewCount>;

// How much each clip has been watched. That changes too often for the journals, so it has a
// database of its own in the library's folder. For one thread at a time; its calls block.
class ViewCountFile {
 public:
  explicit ViewCountFile(std::filesystem::path library) : library_(std::move(library)) {}

  // These two warn and give zeros if the file cannot be read.
  [[nodiscard]] ViewCount read(LastingId clip);
  [[nodiscard]] ViewCounts read_all();

  void add(const ViewCounts& counts);
  // For a restore, which may be run again.
  void raise_to(const ViewCounts& counts);

 private:
  [[nodiscard]] ViewCounts select(const char* sql, LastingId clip);
  void write(const char* sql, const ViewCounts& counts);

  std::filesystem::path library_;
  std::optional<storage::Database> database_;
  bool is_writable_ = false;
  bool is_unreadable_ = false;
};

// A line for each clip, with its id, views and milliseconds.
[[nodiscard]] std::string print_view_counts(const ViewCounts& counts);
// Passes over lines that are no such.
[[nodiscard]] ViewCounts parse_view_counts(std::string_view text);

}  // namespace stripecast::server
