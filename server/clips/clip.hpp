#pragma once

#include <memory>
#include <vector>

#include "media/adaptive/presentation.hpp"
#include "storage/library/library.hpp"

namespace stripecast::server {

struct Rendition {
  // On average.
  [[nodiscard]] double bytes_per_second() const;

  const storage::Blob& mp4;
  const storage::Blob& index;
  media::Mp4Outline outline;
  std::vector<std::vector<media::Segment>> segments;    // Of the whole clip, by track.
  std::shared_ptr<const scheduler::RateProfile> rates;  // Null if the bit rate is steady.
};

// A clip that is open for viewing. It can be played to its end even if it is removed meanwhile.
struct Clip {
  explicit Clip(storage::ClipHandle handle);

  [[nodiscard]] const std::string& name() const { return manifest->name; }
  [[nodiscard]] const Rendition& main() const { return renditions.front(); }
  // Changes whenever the name comes to mean other bytes.
  [[nodiscard]] std::string version() const;
  [[nodiscard]] media::Presentation presentation(media::Excerpt excerpt = {}) const;

  storage::ClipHandle manifest;
  std::vector<Rendition> renditions;
  std::vector<const storage::Blob*> subtitles;
  std::vector<media::SubtitleTrack> subtitle_tracks;
};

}  // namespace stripecast::server
