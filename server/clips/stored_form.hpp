// How an ingested video becomes a manifest and blobs. See docs/format.md.
#pragma once

#include <array>
#include <boost/json/object.hpp>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <optional>
#include <span>
#include <string>
#include <utility>
#include <vector>

#include "media/adaptive/presentation.hpp"
#include "media/ingest/ingest.hpp"
#include "server/clips/source_files.hpp"
#include "storage/catalog/catalog.hpp"

namespace stripecast::server {

[[nodiscard]] std::string mp4_role(std::size_t rendition);
[[nodiscard]] std::string index_role(std::size_t rendition);
[[nodiscard]] std::string head_role(std::size_t rendition);
[[nodiscard]] std::string subtitles_role(std::size_t number);
inline constexpr const char* kPosterRole = "poster";
inline constexpr const char* kOriginalRole = "original";

// A rendition's MP4 as it is served and exported. An edit of the tags gives it a new head, which
// stands in place of the first bytes of the stored one.
struct Mp4File {
  Mp4File(const storage::Manifest& clip, const storage::Blob& stored);

  [[nodiscard]] std::uint64_t head_bytes() const { return head != nullptr ? head->bytes : 0; }
  [[nodiscard]] std::uint64_t bytes() const { return head_bytes() + body.bytes - replaced_bytes; }

  const storage::Blob& body;
  const storage::Blob* head = nullptr;
  std::uint64_t replaced_bytes = 0;
};

// From a clip's details.
[[nodiscard]] media::Description parse_description(std::string_view details);
[[nodiscard]] bool is_playlist(std::string_view details);
[[nodiscard]] media::MediaTime duration_in(std::string_view details);
[[nodiscard]] media::Versions versions_of(const storage::Manifest& clip);
// How much has been trimmed off its start. Links and playlists count time from before that.
[[nodiscard]] media::MediaTime trimmed_time(std::string_view details);

// From the annotation of a subtitles blob.
[[nodiscard]] media::SubtitleTrack parse_subtitle_track(std::string_view annotation);
[[nodiscard]] boost::json::object describe(const media::SubtitleTrack& track);

struct BlobRange {
  storage::BlobId blob{};
  std::uint64_t begin = 0;
  std::uint64_t end = UINT64_MAX;  // It may lie past that of the blob.
};

struct NewBlob {
  std::string role;
  std::string annotation;
  std::uint64_t bytes = 0;
  std::function<void(std::span<std::byte>)> read_next;  // Fills the span, or throws.
  std::optional<storage::BlobId> kept;  // In an edit: it is this one, and has no bytes to write.
};

[[nodiscard]] NewBlob blob_of(std::string role, std::string annotation, std::string text);

// The MP4 and its index, which read from `rendition`.
[[nodiscard]] std::array<NewBlob, 2> blobs_of(const media::IngestedRendition& rendition,
                                              std::size_t number);

// The state of a clip that an edit began with.
struct EditBase {
  storage::ClipId clip{};
  std::string version;  // That of its text, which every edit changes.
};

struct NewClip {
  std::string name;  // For an edit it is empty, unless that renames the clip.
  bool replaces = false;
  std::string details;
  std::vector<NewBlob> blobs;
  std::optional<EditBase> base;
};

// All in a clip that its details tell of.
struct ClipContents {
  std::vector<std::pair<const media::Mp4Outline*, std::uint64_t>> renditions;  // With their bytes.
  std::vector<media::SubtitleTrack> subtitles;
  media::Description description;
  bool has_poster = false;
};

[[nodiscard]] boost::json::object describe(const ClipContents& contents);

// The blobs read from `ingested`, which must outlive them.
[[nodiscard]] NewClip to_stored_form(const media::IngestedClip& ingested, std::string name,
                                     const SourceFingerprints& source);
// Of the files that the clip was made from.
[[nodiscard]] SourceFingerprints source_of(std::string_view details);

// Makes the file itself a part of the clip.
void add_original(NewClip& clip, const std::filesystem::path& file);

}  // namespace stripecast::server
