// The file beside an exported clip, by which `add` takes it back as it was. See docs/format.md.
#pragma once

#include <filesystem>
#include <string>
#include <vector>

#include "server/clips/stored_form.hpp"

namespace stripecast::server {

inline constexpr std::string_view kRecordExtension = ".stripecast";
// Of a playlist's file, which is made for other players and is no part of the playlist.
inline constexpr const char* kM3uRole = "m3u";
// At the top of an export.
inline constexpr std::string_view kViewCountsFile = ".stripecast-views";

struct ExportedBlob {
  storage::BlobId id{};
  std::string role;
  std::uint64_t bytes = 0;
  std::string file;  // Its name, beside the record. Empty if the record holds the bytes itself.
  std::uint64_t checksum = 0;
  std::int64_t modified = 0;  // As modification_time() gave it.
  // The file of an MP4 may begin with a new head, in place of bytes that the record then holds.
  storage::BlobId head{};
  std::uint64_t head_bytes = 0;
  std::uint64_t replaced_bytes = 0;

  [[nodiscard]] std::uint64_t file_bytes() const { return head_bytes + bytes - replaced_bytes; }
};

// The small part of a record.
struct ExportRecord {
  std::filesystem::path path;
  std::string name;
  storage::ClipId id{};
  std::uint64_t state = 0;  // A checksum of all that its files depend on.
  std::vector<ExportedBlob> blobs;

  [[nodiscard]] std::filesystem::path path_of(const ExportedBlob& blob) const {
    return path.parent_path() / blob.file;
  }
};

// Of a file, in nanoseconds of Unix time.
[[nodiscard]] std::int64_t modification_time(const std::filesystem::path& file);

// `held` has, for each blob, the bytes that no file has.
[[nodiscard]] std::string print_record(const ExportRecord& record, const storage::Manifest& clip,
                                       std::span<const std::string> held);
// These throw if it is damaged, or of a newer format.
[[nodiscard]] ExportRecord read_record_at(const std::filesystem::path& path);
[[nodiscard]] std::string read_details(const ExportRecord& record);
// Reading a blob throws, before its last bytes, if its file has changed.
[[nodiscard]] NewClip read_exported_clip(const ExportRecord& record);

}  // namespace stripecast::server
