// Each command throws a sentence for the user if it fails.
#pragma once

#include <cstdint>
#include <filesystem>
#include <optional>
#include <string>
#include <vector>

#include "media/compatibility.hpp"
#include "scheduler/placement/layout.hpp"
#include "server/clips/playlist.hpp"
#include "server/control/library_client.hpp"
#include "server/editing/clip_edit.hpp"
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
  bool keeps_original = false;
  media::Compatibility compatibility = media::Compatibility::kWhereNeeded;
  bool join = false;  // The sources are encodings of one video.
  std::vector<std::uint32_t> renditions;
};

struct ExportOptions {
  std::filesystem::path library;
  // For one clip.
  std::string name;
  std::filesystem::path file;
  bool is_original = false;
  // For all.
  std::optional<std::filesystem::path> folder;
  bool prunes = false;
};

struct KeyOptions {
  std::filesystem::path library;
  std::string name;
  std::vector<std::string> rights;
  std::string folder;
};

struct LinkOptions {
  std::filesystem::path library;
  std::string name;
  std::optional<std::chrono::microseconds> life;
  std::optional<std::string> http;
  std::optional<std::string> rtsp;
  bool is_for_page = false;
  media::Excerpt excerpt;
  std::optional<std::string> revoked;      // A link, or its id.
  std::optional<std::string> signing_key;  // The name of the key whose it is.
};

struct EditOptions {
  std::filesystem::path library;
  std::string name;
  ClipEdit edit;  // Less what comes from the rest.
  std::optional<std::filesystem::path> chapters;
  std::vector<std::string> chapter_lines;
  std::optional<std::string> poster;  // A file or a time.
  std::vector<std::filesystem::path> subtitles;
  std::string language;
};

struct PlaylistOptions {
  std::filesystem::path library;
  PlaylistRequest request;  // Less its members.
  std::vector<std::string> members;
};

void init_library(const InitOptions& options);
// Goes on past a file that fails, having said why. Returns whether none did.
[[nodiscard]] bool add_clips(const AddOptions& options);
// The same for a clip. If all are there and no server runs, the library becomes a node.
[[nodiscard]] bool publish_library(const PublishOptions& options);
void list_clips(const std::filesystem::path& library, bool as_json);
void remove_clips(const std::filesystem::path& library, const std::vector<std::string>& names);
void edit_clip(const EditOptions& options);
// Tells the user its notes, and returns whether it has changed anything.
bool store_edit(const std::filesystem::path& library, LibraryClient& client,
                const storage::Manifest& clip, const ClipEdit& edit);
void set_playlist(const PlaylistOptions& options);
void list_playlists(const std::filesystem::path& library, bool as_json);
void remove_playlist(const PlaylistOptions& options);
void export_clip(const ExportOptions& options);
// Goes on past a clip that fails, having said why. Returns whether none did.
[[nodiscard]] bool export_library(const ExportOptions& options);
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
void add_key(const KeyOptions& options);
void list_keys(const std::filesystem::path& library, bool as_json);
void remove_key(const KeyOptions& options);
void print_links(const LinkOptions& options);
void revoke_link(const LinkOptions& options);
void print_signing_key(const LinkOptions& options);

}  // namespace stripecast::server
