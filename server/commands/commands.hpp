// Each command throws a sentence for the user if it fails.
#pragma once

#include <cstdint>
#include <filesystem>
#include <optional>
#include <string>
#include <vector>

#include "scheduler/placement/layout.hpp"
#include "support/error.hpp"
#include "support/quantity.hpp"

namespace stripecast::server {

struct InitOptions {
  std::filesystem::path library;
  std::vector<std::filesystem::path> disks;
  std::uint32_t copies = 2;
  std::optional<Parity> parity;
  std::uint64_t block_size = 1 << 20;
  std::optional<std::uint64_t> extent_size;
  scheduler::Layout layout = scheduler::Layout::kRandom;
  std::optional<std::uint64_t> seed;
  std::optional<std::string> origin;
  std::optional<std::uint64_t> capacity;
};

struct PublishOptions {
  std::filesystem::path library;
  std::string origin;
  std::optional<std::uint64_t> capacity;
};

struct AddOptions {
  std::filesystem::path library;
  std::vector<std::filesystem::path> sources;
  std::optional<std::string> name;
  bool replace = false;
  bool skip_existing = false;
  bool salvage = false;
  bool no_convert = false;
  bool compatible = false;
  bool join = false;  // The sources are encodings of one video.
  std::vector<std::uint32_t> renditions;
};

struct LinkOptions {
  std::filesystem::path library;
  std::string name;
  std::optional<std::chrono::microseconds> life;
  std::optional<std::string> http;
  std::optional<std::string> rtsp;
  bool is_for_page = false;
};

void init_library(const InitOptions& options);
// Goes on past a file that fails, having said why. Returns whether none did.
[[nodiscard]] bool add_clips(const AddOptions& options);
// The same for a clip. If all are there and no server runs, the library becomes a node.
[[nodiscard]] bool publish_library(const PublishOptions& options);
void list_clips(const std::filesystem::path& library, bool as_json);
void remove_clips(const std::filesystem::path& library, const std::vector<std::string>& names);
void export_clip(const std::filesystem::path& library, const std::string& name,
                 const std::filesystem::path& file);
void list_disks(const std::filesystem::path& library, bool as_json);
// These name the clips that they leave harmed, and return whether there are none.
[[nodiscard]] bool scrub_library(const std::filesystem::path& library);
[[nodiscard]] bool add_disk(const std::filesystem::path& library,
                            const std::filesystem::path& folder);
[[nodiscard]] bool remove_disk(const std::filesystem::path& library,
                               const std::filesystem::path& folder);
[[nodiscard]] bool set_copies(const std::filesystem::path& library, std::uint32_t copies,
                              const std::vector<std::string>& names);
[[nodiscard]] bool restripe_library(const std::filesystem::path& library,
                                    std::optional<std::uint64_t> extent_size);
[[nodiscard]] bool recover(const std::filesystem::path& library,
                           std::vector<std::filesystem::path> disks);
void print_token(const std::filesystem::path& library, bool as_link);
void print_links(const LinkOptions& options);

}  // namespace stripecast::server
