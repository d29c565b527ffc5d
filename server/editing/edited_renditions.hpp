#pragma once

#include <list>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "media/ingest/rendition_maker.hpp"
#include "server/editing/stored_clip.hpp"

namespace stripecast::server {

// A clip's renditions during an edit. Those that it leaves alone stay where they are stored.
class EditedRenditions {
 public:
  // `notes` gets what the user should know. All arguments must outlive this.
  EditedRenditions(const StoredClip& clip, const media::IngestOptions& options,
                   std::vector<std::string>& notes);

  [[nodiscard]] const media::Mp4Outline& main() const { return renditions_.front().outline; }
  [[nodiscard]] bool has_changed() const { return has_changed_; }

  // These two go by the stored video.
  // The start of the first frame at or after `time`, unless the picture stands still there.
  [[nodiscard]] media::MediaTime snap_to_frame(media::MediaTime time) const;
  [[nodiscard]] std::string picture_at(media::MediaTime time) const;

  // What is encoded or trimmed gets the `description` as its tags.
  void drop(std::uint32_t side);
  void trim(media::MediaTime start, media::MediaTime end, const media::Description& description);
  void add(std::vector<std::uint32_t> sides, bool needs_compatible,
           const media::Description& description);
  // Gives it to the others too, by a new head.
  void retag(const media::Description& description);

  // The blobs read from this.
  void describe(ClipContents& contents, std::vector<NewBlob>& blobs) const;

 private:
  struct Rendition {
    media::Mp4Outline outline;
    // As it is stored.
    std::optional<Mp4File> file;
    const storage::Blob* index = nullptr;
    std::optional<media::ScratchFile> copy;
    std::string new_head;
    // In place of all that.
    std::optional<media::IngestedRendition> made;
  };

  [[nodiscard]] std::vector<media::Sample> frames_around(media::MediaTime time) const;
  [[nodiscard]] media::RenditionSource source_of(Rendition& rendition);
  [[nodiscard]] media::FileTags tags_with(const media::Description& description);
  void insert(std::list<Rendition>::const_iterator before, media::IngestedRendition made);

  const StoredClip& clip_;
  const media::IngestOptions& options_;
  std::vector<std::string>& notes_;
  std::list<Rendition> renditions_;
  bool has_changed_ = false;
};

}  // namespace stripecast::server
