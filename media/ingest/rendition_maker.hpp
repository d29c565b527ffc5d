#pragma once

#include "media/ingest/ingest.hpp"
#include "media/remux/remux.hpp"

namespace stripecast::media {

// A rendition to make others from. Its index may come first or last.
struct RenditionSource {
  const ScratchFile& mp4;
  const Mp4Outline& outline;
};

inline RenditionSource source_of(const IngestedRendition& rendition) {
  return {rendition.mp4.file(), rendition.outline};
}

// The ways to a rendition. Each step lets go of the last one's memory and scratch space.
class RenditionMaker {
 public:
  // `notes` gets what the user should know.
  RenditionMaker(const IngestOptions& options, std::vector<std::string>& notes)
      : options_(options), notes_(notes) {}

  // `plan` gets what was decided.
  [[nodiscard]] IngestedRendition from_file(const std::filesystem::path& file, TrackPlan& plan);
  // H.264 for any browser, with the default audio.
  [[nodiscard]] IngestedRendition scaled(RenditionSource main, const FileTags& tags,
                                         std::uint32_t side);
  // Each audio track, made to last as long as the clip.
  [[nodiscard]] IngestedRendition audio_alone(RenditionSource main, bool replaces_mp3);
  // Without encoding: an edit list hides the frames from the last key frame up to the `start`.
  [[nodiscard]] IngestedRendition trimmed(RenditionSource whole, const FileTags& tags,
                                          MediaTime start, MediaTime end);

 private:
  struct Remuxed {
    ScratchFile mp4;
    TrackPlan plan;
    std::vector<RemuxedTrack> tracks;  // Empty if it was called off.
  };

  // Reads all of the source, and copies it unless that turns out not to do.
  [[nodiscard]] std::optional<Remuxed> survey_and_copy(InputFile& source, TrackPlan& plan);
  [[nodiscard]] Remuxed converted(const InputFile& source, const TrackPlan& plan);
  // From an MP4 of our own making, whose tracks were made as `original` says.
  [[nodiscard]] Remuxed copied(const ScratchFile& input, const TrackPlan& original,
                               bool keeps_video = true);
  [[nodiscard]] Remuxed copied(InputFile& source, TrackPlan plan);
  [[nodiscard]] IngestedRendition indexed(Remuxed remuxed) const;
  void refuse_if_cut_off(const InputFile& source) const;
  void refuse_if_forbidden(const InputFile& source, const TrackPlan& plan) const;
  void note_repairs(const Remuxed& remuxed);
  [[nodiscard]] std::function<void(double)> stage(std::string name) const;

  const IngestOptions& options_;
  std::vector<std::string>& notes_;
};

}  // namespace stripecast::media
