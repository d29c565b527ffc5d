#include "media/ingest/ingest.hpp"

#include <fmt/format.h>

#include <stdexcept>

#include "media/ingest/indexer.hpp"
#include "media/ingest/remux.hpp"
#include "media/ingest/track_plan.hpp"

namespace stripecast::media {
namespace {

void refuse_if_cut_off(const Source& source, const IngestOptions& options) {
  if (source.is_cut_off() && !options.salvage) {
    throw std::runtime_error("it is cut off before its end; --salvage keeps what can be read");
  }
}

}  // namespace

bool is_media(const std::filesystem::path& file) {
  try {
    return !plan_tracks(Source(file)).streams.empty();
  } catch (const std::runtime_error&) {
    return false;
  }
}

IngestedClip ingest(const std::filesystem::path& file, const IngestOptions& options) {
  IngestedClip clip;
  IngestedRendition rendition{ScratchFile(options.scratch_folder),
                              ScratchFile(options.scratch_folder)};
  {
    Source source(file);
    refuse_if_cut_off(source, options);
    TrackPlan plan = plan_tracks(source);
    remux(source, plan.streams, rendition.mp4,
          [&](double fraction) { options.progress("reading", fraction); });
    refuse_if_cut_off(source, options);
    clip.notes = std::move(plan.notes);
    if (source.is_cut_off()) clip.notes.emplace_back("it is cut off; keeping what could be read");
    if (source.damaged_packets() > 0) {
      clip.notes.push_back(fmt::format("{} of its frames are damaged", source.damaged_packets()));
    }
  }
  rendition.outline = index_mp4(rendition.mp4, rendition.index);
  clip.renditions.push_back(std::move(rendition));
  return clip;
}

}  // namespace stripecast::media
