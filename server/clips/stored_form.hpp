// How an ingested video becomes a manifest and blobs. See docs/format.md.
#pragma once

#include <boost/json/object.hpp>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <span>
#include <string>
#include <vector>

#include "media/ingest/ingest.hpp"
#include "storage/catalog/catalog.hpp"

namespace stripecast::server {

[[nodiscard]] std::string mp4_role(std::size_t rendition);
[[nodiscard]] std::string index_role(std::size_t rendition);
[[nodiscard]] std::string subtitles_role(std::size_t number);
// From the annotation of a subtitles blob.
[[nodiscard]] media::SubtitleTrack parse_subtitle_track(std::string_view annotation);

struct NewBlob {
  std::string role;
  std::string annotation;
  std::uint64_t bytes = 0;
  std::function<void(std::span<std::byte>)> read_next;  // Fills the span, or throws.
};

struct NewClip {
  std::string name;
  bool replaces = false;
  std::string details;
  std::vector<NewBlob> blobs;
};

// The blobs read from `ingested`, which must outlive them. `fingerprint` tells the source file
// from others.
[[nodiscard]] NewClip to_stored_form(const media::IngestedClip& ingested, std::string name,
                                     const std::string& fingerprint);

// What `ls --json` and /api/clips say of a clip.
[[nodiscard]] boost::json::object describe_clip(const storage::ClipEntry& clip);

}  // namespace stripecast::server
