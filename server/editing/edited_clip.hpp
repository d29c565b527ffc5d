#pragma once

#include <optional>
#include <string>
#include <vector>

#include "server/editing/clip_edit.hpp"
#include "server/editing/edited_renditions.hpp"
#include "server/editing/stored_clip.hpp"

namespace stripecast::server {

// A clip as an edit leaves it, ready to be stored. It throws a UsageError for an edit that does not
// suit the clip, and an InputError for a bad file.
class EditedClip {
 public:
  // Of the `options`, only the scratch folder and the progress are used.
  EditedClip(StoredClip clip, const ClipEdit& edit, media::IngestOptions options);
  EditedClip(const EditedClip&) = delete;
  EditedClip& operator=(const EditedClip&) = delete;

  // Empty if it is as it was, but for any new name. Its blobs read from this.
  [[nodiscard]] std::optional<NewClip> stored_form() const;
  // What the user should know.
  [[nodiscard]] const std::vector<std::string>& notes() const { return notes_; }

 private:
  // Of subtitles or the poster.
  struct Attachment {
    const storage::Blob* stored = nullptr;  // Null once it has changed.
    std::string bytes;
    media::SubtitleTrack track;
  };

  void set_description(const ClipEdit& edit);
  void remove_subtitles(const std::vector<std::string>& choices);
  void put_subtitles(const NewSubtitles& file, bool has_source_times);
  void set_poster(std::string picture);
  void trim(const media::Excerpt& excerpt);
  // A sidecar that is bad only gets a note.
  void take_file(std::string_view name, const std::function<void()>& take);
  [[nodiscard]] std::string bytes_of(const Attachment& attachment) const;

  StoredClip clip_;
  media::IngestOptions options_;
  std::optional<std::string> name_;
  std::optional<SourceFingerprints::ByName> sidecars_;
  std::vector<std::string> notes_;
  EditedRenditions renditions_{clip_, options_, notes_};
  media::Description description_ = parse_description(clip_.manifest.details);
  media::MediaTime trimmed_ = trimmed_time(clip_.manifest.details);
  std::vector<Attachment> subtitles_;
  Attachment poster_{clip_.manifest.find_blob(kPosterRole)};
  bool has_changed_ = false;
};

}  // namespace stripecast::server
