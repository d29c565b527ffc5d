#pragma once

#include <map>
#include <memory>
#include <mutex>
#include <string_view>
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

// Opens clips by name. All viewers of a clip share one copy of its outlines.
class OpenClips {
 public:
  explicit OpenClips(storage::Library& library) : library_(library) {}

  // Null if there is none.
  [[nodiscard]] std::shared_ptr<const Clip> find(std::string_view name);
  // Also one that has been removed, replaced or renamed, for as long as anybody is watching it.
  [[nodiscard]] std::shared_ptr<const Clip> find(std::string_view name, std::string_view version);

 private:
  using Key = std::pair<storage::ClipId, std::string>;  // With the name, which can change.

  [[nodiscard]] std::shared_ptr<const Clip> find_open(const Key& key);

  storage::Library& library_;
  std::mutex mutex_;
  std::map<Key, std::weak_ptr<const Clip>> clips_;
};

}  // namespace stripecast::server
