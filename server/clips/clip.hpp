#pragma once

#include <memory>
#include <optional>
#include <vector>

#include "media/adaptive/presentation.hpp"
#include "media/adaptive/sequence.hpp"
#include "media/adaptive/streaming_file.hpp"
#include "server/clips/lasting_details.hpp"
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

// A clip or a playlist that is open for viewing. It can be played to its end even if it is edited
// or removed meanwhile.
struct Clip {
  struct Member {
    std::shared_ptr<const Clip> clip;
    media::Excerpt excerpt;
  };

  // `played` are those of a playlist's members that are still there.
  explicit Clip(storage::ClipHandle handle, std::vector<Member> played = {});

  [[nodiscard]] const std::string& name() const { return manifest->name; }
  [[nodiscard]] bool is_playlist() const { return renditions.empty(); }
  // For a playlist, that of its first member, which it must have.
  [[nodiscard]] const Rendition& main() const {
    return (is_playlist() ? *members.front().clip : *this).renditions.front();
  }
  [[nodiscard]] media::MediaTime duration() const {
    return sequence ? sequence->length() : main().outline.duration;
  }
  // Whether a part with that name is one of this.
  [[nodiscard]] bool has(const media::StreamingFileName& name) const {
    return name.version == (name.part.is_text() ? versions.text : versions.media);
  }
  [[nodiscard]] media::Presentation presentation(media::Excerpt excerpt = {}) const;

  storage::ClipHandle manifest;
  LastingDetails lasting;
  media::Versions versions;
  media::MediaTime trimmed;
  std::shared_ptr<const media::Description> description;

  std::vector<Rendition> renditions;
  std::vector<const storage::Blob*> subtitles;
  std::vector<media::SubtitleTrack> subtitle_tracks;

  std::vector<Member> members;
  std::optional<media::Sequence> sequence;  // Of the members, unless there are none.

 private:
  void read_blobs();
  void join_members();
};

}  // namespace stripecast::server
